import { describe, expect, it } from 'vitest';
import { idleTransitions } from '../../controllers/controller.ts';
import { countPaths, coveringSequence } from '../../controllers/covering.ts';
import { readKiss2 } from '../../controllers/kiss2.ts';
import { readSequence, RESET_CYCLE, transitionsTaken, writeSequence } from '../../controllers/sequence.ts';
import { range, reachableFrom } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { makeSource } from '../../support/text.ts';

const kiss = (text) => readKiss2(makeSource(text, 'm.kiss2'));

function randomMachine(random) {
  const states = 2 + random.below(2);
  const rows = range(states).flatMap((from) =>
    random
      .pick([['-'], ['0', '1'], ['0', '1'], from ? [] : ['-']])
      .map((when) => `${when} s${from} s${random.below(states)}`),
  );
  return kiss(`.i 1\n${rows.join('\n')}`);
}

function allPaths({ transitions, reset }, k) {
  const leaving = (state) => range(transitions.length).filter((index) => transitions[index].from === state);
  const reachable = reachableFrom([reset], (state) => leaving(state).map((index) => transitions[index].to));
  let paths = [...reachable].flatMap(leaving).map((index) => [index]);
  for (let step = 1; step < k; step++) {
    paths = paths.flatMap((path) => leaving(transitions[path.at(-1)].to).map((index) => [...path, index]));
  }
  return paths.map(String);
}

/** Breadth-first search over (state, recent transitions, runs still owed), one layer for each reset. */
function bruteForce(machine, n, k) {
  const paths = allPaths(machine, k);
  const seen = new Map();
  let starts = [{ state: machine.reset, trail: [], owed: paths.map(() => n), length: 0 }];
  for (let resets = 0; ; resets++) {
    const byLength = [];
    const add = (item) => (byLength[item.length] ??= []).push(item);
    starts.forEach(add);
    starts = [];
    for (let length = 0; length < byLength.length; length++) {
      for (const { state, trail, owed } of byLength[length] ?? []) {
        if (owed.every((count) => count === 0)) return { resets, length };
        const key = `${state}|${trail}|${owed}`;
        if (seen.has(key)) continue;
        seen.set(key, true);
        starts.push({ state: machine.reset, trail: [], owed, length: length + 1 });
        machine.transitions.forEach(({ from, to }, index) => {
          if (from !== state) return;
          const path = [...trail, index];
          const left = owed.map((count, i) => Math.max(0, count - Number(paths[i] === String(path))));
          add({ state: to, trail: path.length === k ? path.slice(1) : path, owed: left, length: length + 1 });
        });
      }
    }
  }
}

describe('n-k covering sequences', () => {
  it.each([
    [1, 1],
    [2, 1],
    [1, 2],
  ])('are as short as brute force finds, resets first, at %i-%i', (n, k) => {
    for (let seed = 0; seed < 40; seed++) {
      const machine = randomMachine(new Random(seed));
      const { sequence, paths, resets } = coveringSequence(machine, { n, k });
      const taken = transitionsTaken(machine, sequence);
      const runs = taken.map((_, end) => taken.slice(Math.max(0, end + 1 - k), end + 1));
      for (const path of allPaths(machine, k)) {
        expect(runs.filter((run) => String(run) === path).length).toBeGreaterThanOrEqual(n);
      }
      expect(paths).toBe(allPaths(machine, k).length);
      expect({ resets, length: sequence.length }, `seed ${seed}`).toEqual(bruteForce(machine, n, k));
    }
  });

  it('refuses too many paths with their count and the flag', () => {
    const machine = kiss('.i 1\n0 a a\n1 a a');
    expect(countPaths(machine, 60)).toBe(2n ** 60n);
    expect(() => coveringSequence(machine, { k: 30 })).toThrow(
      /1,073,741,824 paths[^]*--max-paths 1073741824/,
    );
  });

  it('lets the earlier of overlapping rows win, and reports a row that never does', () => {
    const machine = kiss('.i 2\n.o 1\n1- * a 0\n-1 a b 0\n11 a b 1\n-- b * -');
    expect(idleTransitions(machine).map(({ at }) => at.line)).toEqual([5, 6]);
    expect(coveringSequence(machine).sequence.toSorted()).toEqual(['01', '1-', '1-']);
  });
});

describe('sequence files', () => {
  const machine = kiss('.i 2\n0- a b\n11 b a');

  it('round-trip, with 0 for a free bit', () => {
    const sequence = readSequence(
      makeSource(writeSequence(['0-', 'reset', '01'], machine), 's.seq'),
      machine,
    );
    expect(sequence).toEqual(['00', 'reset', '01']);
    expect(transitionsTaken(machine, sequence)).toEqual([0, RESET_CYCLE, 0]);
  });

  it.each([
    ['00\n0x', /s.seq:2:2: error: 'x' is not a condition value/],
    ['000', /s.seq:1:1: error: this step has 3 bits/],
    ['00\n10', /s.seq:2:1: error: state 'b' has no transition on 10/],
    ['# nothing', /has no steps/],
  ])('locate the fault in %j', (text, message) => {
    expect(() => readSequence(makeSource(text, 's.seq'), machine)).toThrow(message);
  });
});

describe('KISS2', () => {
  it.each([
    ['', /m.kiss2:1:1: error: the number of inputs is missing/],
    ['.i 2\n.p 2\n00 a b', /m.kiss2:2:1: error: 2 rows declared, but the file has 1/],
    ['.i 2\n0x a b', /m.kiss2:2:2: error: 'x' is not an input value/],
    ['.i 1\n.r idel\n0 idle b', /Did you mean 'idle'/],
    ['.i 1\n.o 2\n0 a b 1', /m.kiss2:3:1: error: this row does not have the declared shape/],
  ])('locates the fault in %j', (text, message) => {
    expect(() => kiss(text)).toThrow(message);
  });
});
