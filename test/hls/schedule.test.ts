import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readDataFlowGraph } from '../../hls/schedule/read-dot.ts';
import { scheduleTasks } from '../../hls/schedule/schedulers.ts';
import { criticalPath, latencyBound, unitsUsed } from '../../hls/schedule/tasks.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { makeSource } from '../../support/text.ts';
import { LEAST_LATENCIES } from '../../bench/published.ts';
import { BENCHMARKS, sourceAt } from '../helpers/tools.ts';

function randomTasks(random, count) {
  const cycles = range(count).map(() => random.pick([1, 3]));
  // Some edges let their two tasks overlap, and some belong to a later round of a loop.
  const edge = (task, distance) => ({ task, latency: cycles[task] - +random.chance(0.2), distance });
  return range(count).map((index) => ({
    name: `t${index}`,
    unit: cycles[index] === 3 ? 'mul' : 'alu',
    cycles: cycles[index],
    dependences: range(count)
      .filter(() => random.chance(0.25))
      .map((other) => edge(other, +(other >= index))),
  }));
}

function isLegal(tasks, starts, limits) {
  const ordered = (task, index) =>
    task.dependences.every(
      ({ task: other, latency, distance }) => distance > 0 || starts[other] + latency <= starts[index],
    );
  const busy = (unit, cycle) =>
    starts.filter((start, i) => tasks[i].unit === unit && start <= cycle && cycle < start + tasks[i].cycles);
  return starts.every(
    (start, i) =>
      start >= 0 &&
      ordered(tasks[i], i) &&
      busy(tasks[i].unit, start).length <= (limits[tasks[i].unit] ?? Infinity),
  );
}

function fitsWithin(tasks, limits, latency, starts = []) {
  if (starts.length === tasks.length) return true;
  return range(Math.max(0, latency - tasks[starts.length].cycles + 1)).some(
    (start) =>
      isLegal(tasks, [...starts, start], limits) && fitsWithin(tasks, limits, latency, [...starts, start]),
  );
}

describe('schedulers', () => {
  it.each(['asap', 'alap', 'list', 'force', 'exact'])(
    '%s keeps dependences, unit limits and the latency',
    async (scheduler) => {
      for (let seed = 0; seed < 15; seed++) {
        const tasks = randomTasks(new Random(seed), 14);
        const limited = scheduler === 'list' || scheduler === 'exact';
        const options = limited
          ? { units: { alu: 1, mul: 2 } }
          : { latency: criticalPath(tasks) + (seed % 4) };
        const { starts, latency } = await scheduleTasks(tasks, { scheduler, ...options });
        expect(isLegal(tasks, starts, options.units ?? {})).toBe(true);
        expect(latency).toBeLessThanOrEqual(options.latency ?? Infinity);
      }
    },
  );

  it('exact proves the latency that brute force finds, and the bound never passes it', async () => {
    for (let seed = 0; seed < 40; seed++) {
      const tasks = randomTasks(new Random(seed), 7);
      const units = { alu: 1, mul: 1 + (seed % 2) };
      const { latency, optimal } = await scheduleTasks(tasks, { scheduler: 'exact', units });
      expect([optimal, fitsWithin(tasks, units, latency - 1)]).toEqual([true, false]);
      expect(latencyBound(tasks, units)).toBeLessThanOrEqual(latency);
    }
  });

  it('force-directed scheduling needs fewer units than ASAP for the same latency', async () => {
    const tasks = readDataFlowGraph(
      makeSource('digraph { mul1 -> a -> b -> c; mul2 -> b; mul3 -> c; mul4 }', 'g.dot'),
    );
    const used = async (scheduler) =>
      unitsUsed(tasks, (await scheduleTasks(tasks, { scheduler })).starts).mul;
    expect([await used('asap'), await used('force')]).toEqual([4, 1]);
  });

  it('refuses a latency below the critical path', async () => {
    const tasks = readDataFlowGraph(makeSource('digraph { a -> b -> c }', 'g.dot'));
    await expect(scheduleTasks(tasks, { latency: 2 })).rejects.toThrow(/--latency 3 or more/);
  });

  it.skipIf(!BENCHMARKS).each(LEAST_LATENCIES)(
    'exact reaches the published latency of $graph',
    async ({ graph, mul, alu, cycles }) => {
      const folder = join(BENCHMARKS, 'express');
      const file = readdirSync(folder).find((name) => name.startsWith(graph));
      const tasks = readDataFlowGraph(sourceAt(join(folder, file)), { mul: 2 });
      const { starts, latency, optimal } = await scheduleTasks(tasks, {
        scheduler: 'exact',
        units: { mul, alu },
      });
      expect([latency, optimal, isLegal(tasks, starts, { mul, alu })]).toEqual([cycles, true, true]);
    },
  );
});

describe('DOT graphs', () => {
  it.each([
    ['digraph {\n a -> b -> a }', /g.dot:2:2: error: the graph has a cycle/],
    ['digraph {\n a -> ', /g.dot:2:7: error: /],
    ['graph { a -- b }', /not a directed graph/],
    ['', /g.dot:1:1: error/],
  ])('locates the fault in %j', (text, message) => {
    expect(() => readDataFlowGraph(makeSource(text, 'g.dot'))).toThrow(message);
  });
});
