"""Robot pushing (Wang and Jegelka, 2017): a hand shoves a disc across a table, in Box2D."""

import math
import warnings

import numpy as np
from numpy.random import Generator

from tsrsr.benchmarks.problems.functions import Array
from tsrsr.benchmarks.problems.task import Task, box, on_points

with warnings.catch_warnings():
    # Box2D's SWIG module warns on import, and crashes the process if that is made an error.
    warnings.simplefilter("ignore", DeprecationWarning)
    import Box2D

_SPEED = 5.0
_GAIN = 30.0
_FREE_STEPS = 100


def push(
    x: float,
    y: float,
    duration: float,
    angle: float | None = None,
    *,
    velocity_error: tuple[float, float] = (0.0, 0.0),
) -> tuple[float, float]:
    """Where the disc ends after a hand at (x, y) has headed for the origin."""
    if angle is None:
        angle = math.atan(y / x) if x else math.pi / 2
    world = Box2D.b2World(gravity=(0, 0))
    table = world.CreateStaticBody(shapes=Box2D.b2PolygonShape(box=(500, 500)))
    disc = world.CreateDynamicBody()
    disc.CreateCircleFixture(radius=1, density=0.05, friction=0.01)
    world.CreateFrictionJoint(bodyA=table, bodyB=disc, maxForce=5, maxTorque=2)
    hand = world.CreateDynamicBody(position=(x, y), angle=angle)
    hand.CreatePolygonFixture(box=(0.3, 1), density=0.1, friction=0.1)
    world.CreateFrictionJoint(bodyA=table, bodyB=hand, maxForce=2, maxTorque=2)

    pace = _SPEED / (math.hypot(x, y) or math.inf)
    target = Box2D.b2Vec2(velocity_error[0] - pace * x, velocity_error[1] - pace * y)
    gain, pushing_steps = _GAIN * hand.mass, int(10 * duration)
    for step in range(pushing_steps + _FREE_STEPS):
        if step < pushing_steps:
            hand.ApplyForce((target - hand.linearVelocity) * gain, hand.position, True)
            hand.ApplyTorque(-gain * hand.angularVelocity, True)
        world.Step(0.01, 10, 10)
    return disc.position.x, disc.position.y


def robot(rng: Generator, dim: int) -> Task:
    """The disc's distance from a random goal. Regret is that distance, as in the paper."""
    goal = rng.uniform(-5, 5, 2)

    def distances(rows: Array) -> Array:
        errors = rng.normal(0, 0.1, (len(rows), 2)).tolist()
        ends = [push(*r, velocity_error=e) for r, e in zip(rows.tolist(), errors, strict=True)]
        return np.linalg.norm(np.array(ends) - goal, axis=1)

    bounds = [(-5, 5), (-5, 5), (1, 30), (0, 2 * math.pi)][:dim]
    model = {"kernel": "matern32", "lengthscale": math.log(2)}
    return Task(box(bounds), on_points(distances), minimum=0.0, paper_model=model)
