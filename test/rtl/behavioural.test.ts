import { describe, expect, it } from 'vitest';
import { flowModule } from '../../src/index.ts';
import { range } from '../../support/collections.ts';
import { differencesUnderIcarus, randomModule } from '../helpers/behavioural.ts';
import { folderWith, lacks, runIn } from '../helpers/tools.ts';

const FIRST = Number(process.env.KENSA_FIRST_MODULE ?? 1);
const SEEDS = range(Number(process.env.KENSA_MODULES ?? 3)).map((index) => FIRST + index);

async function selfTestOf(top, text) {
  const { files } = await flowModule(
    { file: `${top}.v`, text },
    { testCycles: 128, jobs: 1, simulate: false },
  );
  return files[`${top}_selftest.v`];
}

describe.skipIf(lacks('yosys', 'iverilog'))('a random behavioural module', () => {
  it.each(SEEDS)('of seed %i is Verilog-2005 without a latch or a loop', (seed) => {
    const { top, text } = randomModule(seed);
    const folder = folderWith({ 'm.v': text });
    const script = `read_verilog m.v; hierarchy -top ${top}; proc; flatten; opt_clean; select -assert-none t:$dlatch; scc -expect 0`;
    expect(runIn(folder, 'iverilog', '-g2005', 'm.v')).toBe('');
    expect(runIn(folder, 'yosys', '-q', '-p', script)).toBe('');
  });

  it.each(SEEDS)('of seed %i works as before, and passes its self-test', async (seed) => {
    const { top, text } = randomModule(seed);
    expect(differencesUnderIcarus(text, top, await selfTestOf(top, text))).toEqual([]);
  });

  it('is told from a changed one, and a failing self-test is noticed', async () => {
    const { top, text } = randomModule(1);
    const written = await selfTestOf(top, text);
    const changed = text.replace('assign s = ', 'assign s = go ^ ');
    expect(differencesUnderIcarus(changed, top, written)[0]).toMatch(/^before the test, cycle \d+: s is/);
    const failing = written
      .replace(/test_pass <= .*;/g, 'test_pass <= 0;')
      .replace(/assign test_pass = .*;/, 'assign test_pass = 0;');
    expect(differencesUnderIcarus(text, top, failing)).toEqual([
      'the self-test ends with test_done 1 and test_pass 0',
    ]);
  });
});
