"""The airframes. The filter, the aircraft model, the emulator and preflight read their numbers here.

Thrust, gains and voltages are those of Bitcraze's firmware 2026.08. Drag, and the range of motor lags, follow the fits
of utiasDSL/drone-models.
"""

import math
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Final, Literal

AirframeName = Literal["brushed", "thrust_kit", "brushless"]
Range = tuple[float, float]

GRAVITY: Final = 9.81  # m/s^2
FULL_COMMAND: Final = 65535.0  # the firmware's largest thrust command
ATTITUDE_GAINS = (6.0, 3.0)  # P and I of the roll and pitch loops, on every airframe
HEADING_GAINS: Final = (6.0, 1.0, 0.35)  # P, I and D
YAW_RATE_GAINS: Final = (120.0, 16.7)  # P and I, per degree
GYRO_DELAY: Final = math.sqrt(2) / (math.tau * 80.0)  # s, of its 80 Hz filter
# s by which the attitude loop sees the attitude late: the Kalman task follows that filter, and hands its result over
# later still. Fitted to the firmware's code. With the gyro's delay alone, a slow body resonates a fifth too little.
ATTITUDE_AGE: Final = 0.0097
SETPOINT_WAIT = 0.005  # s, on average, until the 100 Hz velocity loop takes a new setpoint
_TURNING_SHARE = 0.1  # of the full thrust, that the mixer takes for the turns that the filter allows
# s; the share of the full thrust that the mixer takes for each rad/s of a steady turn, measured on the firmware's code.
YAW_RATE_SHARE = 0.07
_LOADED = 0.89  # of the rate loop's own frequency, with the attitude loop closed round it

# What the robust filter covers on every airframe.
RESPONSE_RANGE: Range = (0.7, 1.0)  # share of the commanded tilt that becomes acceleration
MAX_RESONANCE = 1.3  # the attitude loop's largest gain above 2 Hz; a recorded Crazyflie 2.1 has 0.8
MAX_DELAY = 0.06  # s from a pose being measured to the setpoint made from it reaching the aircraft


@dataclass(frozen=True)
class AirframeSpec:
    """A range is what the robust filter covers; the value beside it is the default, and what the simulator flies."""

    name: AirframeName
    devices: tuple[str, ...]  # what its firmware calls it
    oldest_release: tuple[int, ...]
    needs_arming: bool
    radius: float  # m from the centre to a propeller's tip
    mass: float  # kg
    mass_range: Range
    inertia: float  # kg m^2 in roll and in pitch
    inertia_range: Range
    yaw_inertia: float  # kg m^2; it varies far less from one aircraft to another
    motor_lag: float  # s
    motor_lag_range: Range
    arm: float  # m from the centre to a motor
    full_thrust: float  # N from all four motors at FULL_COMMAND
    torque_arm: float  # m; a propeller's torque over its thrust
    drag: tuple[float, float]  # 1/s across and along the thrust
    rate_gains: tuple[float, float, float]  # the roll and pitch rate loop's P, I and D, per degree
    idle_command: float  # each motor's, while it is armed
    stock_thrust_base: float
    firmware_mass: float  # kg; ctrlMel.mass in this airframe's build
    takeoff_volts: float  # the least at rest
    flight_volts: float  # the least under load; healthy brushed flights sag to 3.1 V and dip lower

    @property
    def resonance_frequency(self) -> float:
        """In rad/s, of the rate loop with the slowest motors and the largest inertia. It is barely damped there."""
        torque = math.degrees(self.rate_gains[0]) * self.full_thrust / FULL_COMMAND * self.arm / math.sqrt(8)  # N m s
        return _LOADED * math.sqrt(torque / self.inertia_range[1] / self.motor_lag_range[1])

    @property
    def stock_tuning(self) -> dict[str, float]:
        """The firmware's parameters that the filter's model has built in, with their values."""
        loops: dict[str, tuple[float, ...]] = {"pid_attitude.yaw": HEADING_GAINS, "pid_rate.yaw": YAW_RATE_GAINS}
        for axis in ("roll", "pitch"):
            loops |= {f"pid_attitude.{axis}": ATTITUDE_GAINS, f"pid_rate.{axis}": self.rate_gains}
        terms = ("kp", "ki", "kd", "kff")
        tuning = {
            f"{loop}_{term}": gain
            for loop, gains in loops.items()
            for term, gain in zip_longest(terms, gains, fillvalue=0.0)
        }
        unused = [f"velCtlPid.v{axis}{term}" for axis in "xyz" for term in ("Kd", "KFF")]
        return tuning | dict.fromkeys([*unused, "pid_attitude.attFiltEn", "pid_rate.rateFiltEn"], 0.0)

    def lift(self, mass: float) -> float:
        """The m/s^2 beyond a hover that it can climb with while it turns."""
        return (1 - _TURNING_SHARE) * self.full_thrust / mass - GRAVITY

    def hover_command(self, mass: float) -> float:
        """The firmware's thrust command that carries `mass` kg."""
        return mass * GRAVITY / self.full_thrust * FULL_COMMAND


BRUSHED = AirframeSpec(
    name="brushed",
    devices=("Crazyflie 2.0", "Crazyflie 2.1"),  # a 2.1+ calls itself a 2.1
    oldest_release=(2023, 11),
    needs_arming=False,
    radius=0.07,
    mass=0.033,
    mass_range=(0.028, 0.036),
    inertia=1.43e-5,
    inertia_range=(1.4e-5, 2.4e-5),
    yaw_inertia=2.9e-5,
    motor_lag=0.072,
    motor_lag_range=(0.035, 0.125),
    arm=0.046,
    full_thrust=0.48,
    torque_arm=0.007,
    drag=(0.42, 0.53),
    rate_gains=(250.0, 500.0, 2.5),
    idle_command=0.0,
    stock_thrust_base=36000.0,
    firmware_mass=0.029,
    takeoff_volts=3.7,
    flight_volts=3.0,
)

# With the firmware built for the kit. On a stock build it gives 1.7 times a brushed aircraft's thrust: 13 % more.
THRUST_KIT = replace(
    BRUSHED,
    name="thrust_kit",
    oldest_release=(2025, 9),
    radius=0.071,
    mass=0.038,
    mass_range=(0.0325, 0.042),
    inertia=2.2e-5,
    inertia_range=(1.7e-5, 2.8e-5),
    yaw_inertia=3.8e-5,
    motor_lag=0.09,
    full_thrust=0.72,
    torque_arm=0.0052,
    drag=(0.41, 0.58),
    firmware_mass=0.0325,
)

BRUSHLESS = AirframeSpec(
    name="brushless",
    devices=("Crazyflie 2.1 Brushless",),
    oldest_release=(2025, 12),  # before it the thrust command was a duty cycle
    needs_arming=True,
    radius=0.09,  # with its guards; the bare propellers reach 0.0775
    mass=0.0393,
    mass_range=(0.034, 0.044),
    inertia=3.45e-5,
    inertia_range=(2.5e-5, 4.0e-5),
    yaw_inertia=5.9e-5,
    motor_lag=0.066,
    motor_lag_range=(0.035, 0.09),
    arm=0.05,
    full_thrust=0.8,
    torque_arm=0.0057,
    drag=(0.5, 0.54),
    rate_gains=(200.0, 400.0, 2.5),
    idle_command=7000.0,
    stock_thrust_base=30000.0,
    firmware_mass=0.0393,
    takeoff_volts=3.7,
    flight_volts=3.2,
)

AIRFRAMES: dict[AirframeName, AirframeSpec] = {spec.name: spec for spec in (BRUSHED, THRUST_KIT, BRUSHLESS)}
