"""All of the plant's state, and what happens to it in one tick."""

from typing import Annotated

from ecuhil.core.trace import Samples
from ecuhil.plant.can.coding import MAX_SIGNALS
from ecuhil.plant.can.fed_inputs import Fed, follow_sources
from ecuhil.plant.can.receiver import Receiver, receive
from ecuhil.plant.can.sender import Sender
from ecuhil.plant.can.sending import send
from ecuhil.plant.can.tester import Socket, hear_responses, send_request
from ecuhil.plant.can.wire import Frame
from ecuhil.plant.compiled import kernel
from ecuhil.plant.driver.controls import Switches
from ecuhil.plant.driver.robot import Robot
from ecuhil.plant.driver.steady import Steady, move_car, wake
from ecuhil.plant.maths import DT
from ecuhil.plant.recorder import MAX_LAMPS, Tape, note_frames, note_samples, note_switches
from ecuhil.plant.records import record
from ecuhil.plant.sensors.inflation import Inflation, step_inflation
from ecuhil.plant.sensors.sensing import Sensing, remember_truth
from ecuhil.plant.traffic.radar import Radar, scan
from ecuhil.plant.traffic.road_users import Traffic, move_traffic, run_scripts
from ecuhil.plant.vehicle.chassis import Chassis, rest_chassis


@record
class Link:
    """From the cell of one of the ECU's outputs to that of its actuator."""

    source: int
    target: int


@record
class World:
    tick: int
    powered: bool
    ignition: bool
    chassis: Chassis
    robot: Robot
    steady: Steady
    switches: Switches
    inflation: Inflation
    traffic: Traffic
    radar: Radar
    lamp_count: int
    lamp_word: int
    lamps: Annotated[list[float], MAX_LAMPS]
    link_count: int
    links: Annotated[list[Link], MAX_SIGNALS]
    fed: Fed
    sensing: Sensing
    sender: Sender
    receiver: Receiver
    socket: Socket
    tape: Tape


@kernel
def before_ecu(world: World, cells: Samples, frames: list[Frame]) -> int:
    """Writes the sensors' frames and returns their number. The sensors live on the ignition."""
    remember_truth(world.sensing, cells, world.tick)
    scan(world.radar, world.traffic, world.chassis, world.tick)
    count = send(world.sender, world.sensing, cells, world.tick, world.ignition, frames)
    count += send_request(world.socket, frames[count])
    note_frames(world.tape, count, world.tick)
    return count


@kernel
def after_ecu(world: World, cells: Samples, frames: list[Frame], count: int, lamps: int) -> None:
    """Takes the ECU's answer, and moves everything on to the next tick."""
    world.tick += 1
    receive(world.receiver, frames, count, world.tick, world.powered and world.ignition)
    hear_responses(world.socket, frames, count)
    if world.receiver.changed or lamps != world.lamp_word:
        _obey(world, cells, lamps)
    move_car(world.steady, world.robot, world.chassis, world.traffic.road, cells, world.ignition)
    step_inflation(world.inflation, world.chassis, DT)
    move_traffic(world.traffic, world.chassis)
    follow_sources(world.fed, cells)
    run_scripts(world.traffic, cells, world.tick)
    note_samples(world.tape, cells, world.tick)


@kernel
def _obey(world: World, cells: Samples, lamps: int) -> None:
    """Passes the ECU's outputs on to the lamps, the actuators and the tape."""
    world.receiver.changed, world.lamp_word = False, lamps
    for bit in range(world.lamp_count):
        world.lamps[bit] = (lamps >> bit) & 1
    for index in range(world.link_count):
        link = world.links[index]
        if cells[link.target] != cells[link.source]:
            cells[link.target] = cells[link.source]
            wake(world.steady)
    note_switches(world.tape, cells, world.tick)


@kernel
def is_parked(world: World) -> bool:
    return not world.ignition and world.chassis.body.speed_mps == 0 and world.traffic.count == 0


@kernel
def doze(world: World, cells: Samples, ticks: int) -> None:
    """One long step of a parked car, in which only heat and air move."""
    world.tick += ticks
    rest_chassis(world.chassis, ticks * DT)
    step_inflation(world.inflation, world.chassis, ticks * DT)
    follow_sources(world.fed, cells)
    note_samples(world.tape, cells, world.tick)
