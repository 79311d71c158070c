"""Tests that need a system package skip without it, except in CI."""

import os
import shutil

import pytest


def needs(tool):
    missing = not shutil.which(tool) and not os.environ.get("CI")
    return pytest.mark.skipif(missing, reason=f"{tool} is not installed")
