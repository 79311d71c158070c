"""The image on both chip families, in all that can go wrong around it."""

import inspect

import pytest

from tests.support.emu import trials
from tests.support.emu.firmware_builds import BOARDS, COMPILERS
from tests.support.emu.images import FAMILIES, emu

TRIALS = [
    function
    for name, function in inspect.getmembers(trials, inspect.isfunction)
    if function.__module__ == trials.__name__ and not name.startswith("_")
]


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.parametrize("trial", TRIALS)
def test_the_image(trial, board):
    trial(emu(board))


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("board", BOARDS)
def test_each_board_and_compiler_gives_the_frames_of_sil(board, compiler):
    trials.a_stop_gives_the_frames_of_sil_across_the_wrap_of_the_tick(emu(board, compiler))


@pytest.mark.long
@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("board", BOARDS)
def test_each_board_and_compiler_passes_all_trials(board, compiler):
    for trial in TRIALS:
        trial(emu(board, compiler))
