"""What proves a skid, and when the tyres are tested, on either side of each limit."""

import pytest

from ecugen.functions.esc.esc_estimation import Motion
from ecugen.functions.esc.esc_evidence import TEST_MS, Evidence, weigh

pytestmark = pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])


class Car:
    """At 20 m/s. Each sensor is given as a yaw rate."""

    def __init__(self, side):
        self.side, self.evidence, self.tested_s, self.ticks = side, Evidence(), 0.0, 0

    def go(self, seconds, turn=0.1, gap=True, lead=0.0, gaining=0.0, noise=0.001, **odd):
        names = ("yaw", "steering", "lateral", "others")
        yaw, steering, lateral, others = (self.side * odd.get(name, turn) for name in names)
        motion = Motion(yaw_rate=yaw, cornering=20 * yaw, lateral=20 * lateral)
        motion.by_steering, motion.by_lateral, motion.by_others = steering, lateral, others
        motion.lead, motion.acceleration = [lead, 0.0][:: self.side], gaining
        for _ in range(round(seconds * 100)):
            self.ticks += 1
            weigh(self.evidence, motion, yaw + noise * (self.ticks % 2), gap)
            self.tested_s += 0.01 * (0 < self.evidence.tested_ms < TEST_MS)
        return self

    @property
    def proven(self):
        return self.evidence.proven_ms > 0


SLIDE = {"steering": 0.055, "lateral": 0.055}
# A proof, and a change that voids it.
PROOFS = {
    "limit-by-yaw": ({"turn": 0.305}, {"yaw": 0.295}),
    "limit-by-lateral": ({"turn": 0.305}, {"lateral": 0.295}),
    "slip": ({"turn": 0.07, "lead": -0.012}, {"lead": -0.011}),
    "slip-in-a-bend": ({"turn": 0.175, "lead": -0.018}, {"lead": -0.017}),
    "slip-under-braking": ({"lead": -0.036, "gaining": -3}, {"lead": -0.034}),
    "slide-off-course": (SLIDE, {"steering": 0.058}),
    "slide-sideways": (SLIDE, {"lateral": 0.065}),
    "slide-witnessed": (SLIDE | {"others": 0.072}, {"others": 0.068}),
    "slide-witnessed-sideways": (SLIDE | {"steering": 0, "others": 0.072}, {"others": 0.068}),
    "slide-with-a-gap": (SLIDE, {"gap": False}),
}


@pytest.mark.parametrize("proof", PROOFS)
def test_a_skid_is_proven_by_more_than_one_input(side, proof):
    motion, change = PROOFS[proof]
    assert Car(side).go(0.01, **motion).proven
    assert not Car(side).go(0.01, **motion | change).proven


def test_a_firm_bend_proves_nothing(side):
    car = Car(side).go(3, turn=0.29, steering=0.15)
    assert not car.proven and car.tested_s == pytest.approx(0.29)


def test_a_frozen_yaw_rate_has_no_witness(side):
    car = Car(side).go(0.1, gap=False, noise=0).go(1, noise=0, **SLIDE)
    assert not car.proven and car.tested_s == 0


def test_a_proof_lasts_for_a_second_and_a_half(side):
    car = Car(side).go(0.01, lead=0.1)
    assert car.go(1.49).proven and not car.go(0.01).proven


def test_a_bank_is_no_slide_and_nor_is_its_end(side):
    car = Car(side).go(10, gap=False, lateral=0.04)
    assert not car.go(0.01, steering=0, lateral=0.04).go(0.01, steering=0).proven
    assert car.go(0.01, steering=0, lateral=0).proven


@pytest.mark.parametrize(
    ("lead", "gap", "proven"), [(0.03, False, False), (0.03, True, True), (0.07, False, True)]
)
def test_a_steady_slip_becomes_the_usual_unless_there_is_a_gap_or_the_wheel_spins(
    side, lead, gap, proven
):
    assert Car(side).go(5, gap=gap, lead=lead).proven == proven


def test_a_usual_slip_that_ends_proves_nothing(side):
    assert not Car(side).go(5, gap=False, lead=0.03).go(0.01).proven


def test_a_yaw_rate_without_a_witness_brings_no_test(side):
    assert Car(side).go(1, yaw=0.2).tested_s == 0
    assert Car(side).go(1, others=0.05, lateral=0.05).tested_s > 0


@pytest.mark.parametrize(
    ("between", "tests"),
    [
        ({"gap": False}, 2),
        ({"turn": -0.05}, 3),
        ({"lead": 0.1}, 2),
        ({}, 1),
        ({"turn": -0.03}, 1),
        ({"gap": False, "steering": 0.15}, 1),
        ({"gap": False, "lateral": 0.05}, 1),
    ],
    ids=str,
)
def test_a_failed_test_is_repeated_only_for_a_new_gap(side, between, tests):
    car = Car(side).go(3, steering=0.3).go(0.1, **between).go(3, steering=0.3)
    assert car.tested_s == pytest.approx(0.29 * tests)
