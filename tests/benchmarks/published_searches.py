"""The sources' own searches for the `classic` method, as baselines.

Sizes, rounds, pulls and MULTIFIT's halvings are the sources'. The other settings are usual ones.
To give the baselines their best, a group's worth is computed once and then remembered.
They serve a system in series with one job for each component, as in classic-20.
"""

from dataclasses import dataclass
from functools import cache
from random import Random

import numpy as np

OVER_THE_LIMIT = 1000.0  # what the fitness loses for each hour of downtime too many


def multifit(durations, crew, halvings=7):
    """A stop's length by bisection over first-fit-decreasing packings."""
    jobs, share = sorted(durations, reverse=True), sum(durations) / crew
    low, high = max(jobs[0], share), max(jobs[0], 2 * share)
    best = high
    for _ in range(halvings):
        capacity, loads = (low + high) / 2, []
        for job in jobs:
            for worker, load in enumerate(loads):
                if load + job <= capacity:
                    loads[worker] += job
                    break
            else:
                loads.append(job)
        if len(loads) <= crew:
            high, best = capacity, min(best, max(loads))
        else:
            low = capacity
    return best


@dataclass(frozen=True)
class Job:
    shape: float
    scale: float
    age: float
    failure: float
    duration: float
    rate: float
    due: float

    def penalty(self, date):
        """What doing it at this date costs, but for a constant."""
        return self.failure * ((self.age + date) / self.scale) ** self.shape - self.rate * date

    def slopes(self, date):
        age = max(self.age + date, 1e-9)
        first = self.failure * self.shape / self.scale * (age / self.scale) ** (self.shape - 1)
        return first - self.rate, first * (self.shape - 1) / age


class Problem:
    """A solution is a list of group numbers, one for each job."""

    def __init__(self, system, remember=True):
        self.costs, self.crew = system.costs, system.crew.size
        self.limit = system.limits.max_downtime
        self.jobs = [self._job(component) for component in system.components]
        self.group = cache(self._group) if remember else self._group

    def _job(self, c):
        cost = c.preventive_cost + self.costs.setup + self.costs.downtime_per_hour * c.duration
        interval = c.scale * (cost / (c.repair_cost * (c.shape - 1))) ** (1 / c.shape)
        rate = cost * c.shape / (c.shape - 1) / interval
        due = max(0.0, interval - c.age)
        return Job(c.shape, c.scale, c.age, c.repair_cost, c.duration, rate, due)

    def _group(self, members):
        """Its saving, length and date in operating hours."""
        jobs = [self.jobs[index] for index in members]
        date, step = sum(job.due for job in jobs) / len(jobs), 1.0
        while abs(step) > 1e-3:
            first, second = map(sum, zip(*(job.slopes(date) for job in jobs), strict=True))
            step = min(date, first / second)
            date -= step
        durations = [job.duration for job in jobs]
        length = multifit(durations, self.crew)
        shared = self.costs.setup * (len(jobs) - 1)
        shared += self.costs.downtime_per_hour * (sum(durations) - length)
        return shared - sum(job.penalty(date) - job.penalty(job.due) for job in jobs), length, date

    def groups(self, solution):
        members = {}
        for index, number in enumerate(solution):
            members.setdefault(number, []).append(index)
        return list(map(tuple, members.values()))

    def fitness(self, solution):
        savings, lengths, _ = zip(*map(self.group, self.groups(solution)), strict=True)
        return sum(savings) - OVER_THE_LIMIT * max(0.0, sum(lengths) - self.limit)


def genetic(problem, seed, size=60, generations=1500, crossover=0.8, mutation=0.1):
    """Linear ranking, two-point crossover, a job moved to another group, and an elite of two."""
    random, count = Random(seed), len(problem.jobs)
    spreads = (random.randint(1, count) for _ in range(size))
    population = [[random.randrange(spread) for _ in range(count)] for spread in spreads]
    for _ in range(generations):
        population.sort(key=problem.fitness)
        parents = random.choices(population, weights=range(1, size + 1), k=size - 2)
        population = population[-2:]
        for one, other in zip(parents[::2], parents[1::2], strict=True):
            one, other = one[:], other[:]
            if random.random() < crossover:
                cut = slice(*sorted(random.sample(range(count + 1), 2)))
                one[cut], other[cut] = other[cut], one[cut]
            for child in (one, other):
                if random.random() < mutation:
                    child[random.randrange(count)] = random.choice([*child, max(child) + 1])
                population.append(child)
    return max(population, key=problem.fitness)


def swarm(problem, seed, size=80, rounds=500, top_speed=4.0, pull=2.0):
    """A particle has a bit for each job and group. Of a job's bits, the likeliest draw stays."""
    random, count = np.random.default_rng(seed), len(problem.jobs)
    bits = np.eye(count)
    places = random.integers(random.integers(1, count + 1, (size, 1)), size=(size, count))
    speeds = random.uniform(-top_speed, top_speed, (size, count, count))
    bests, scores = places.copy(), np.full(size, -np.inf)
    for _ in range(rounds):
        now = np.array([problem.fitness(place) for place in places.tolist()])
        better = now > scores
        bests[better], scores[better] = places[better], now[better]
        for guide in (bits[bests], bits[bests[scores.argmax()]]):
            speeds += pull * random.random(speeds.shape) * (guide - bits[places])
        speeds = speeds.clip(-top_speed, top_speed)
        places = (1 / (1 + np.exp(-speeds)) - random.random(speeds.shape)).argmax(axis=2)
    return bests[scores.argmax()].tolist()
