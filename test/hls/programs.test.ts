import { describe, expect, it } from 'vitest';
import { BINDINGS } from '../../hls/bind/methods.ts';
import { interpretCdfg } from '../../hls/cdfg/interpret.ts';
import { translate } from '../../hls/frontend/translate.ts';
import { synthesizeCdfg } from '../../hls/synthesize.ts';
import { readDesign } from '../../rtl/design/read-yaml.ts';
import { callDesign } from '../../rtl/design/simulate.ts';
import { writeDesign } from '../../rtl/design/write-yaml.ts';
import { writeVerilog } from '../../rtl/verilog/module.ts';
import { Fills } from '../../rtl/xfill/fills.ts';
import { range } from '../../support/collections.ts';
import { Random } from '../../support/random.ts';
import { makeSource } from '../../support/text.ts';
import { randomVectors, runOnGates, runWithGcc, runWithIcarus } from '../helpers/cosimulate.ts';
import { randomProgram } from '../helpers/programs.ts';
import { lacks } from '../helpers/tools.ts';

// For a long run: KENSA_PROGRAMS=2000 npx vitest run test/hls/programs.test.ts
const SEEDS = range(Number(process.env.KENSA_PROGRAMS ?? 30)).map(
  (index) => index + Number(process.env.KENSA_FIRST_PROGRAM ?? 0),
);
const CALLS = 12;

function randomOptions(random) {
  const scheduler = random.pick(['list', 'list', 'list', 'asap', 'alap', 'force', 'exact']);
  const units = {
    alu: 1 + random.below(3),
    mul: 1 + random.below(2),
    ...(random.chance(0.3) && { logic: 1 }),
  };
  const cycles = random.chance(0.3) ? { mul: 2, div: 3, [random.pick(['alu', 'shift', 'logic'])]: 2 } : {};
  return { scheduler, units, cycles, binding: random.pick(BINDINGS) };
}

function callAll(design, cdfg, vectors) {
  const calls = vectors.map((vector) =>
    callDesign(design, Object.fromEntries(cdfg.inputs.map(({ name }, i) => [name, vector[i]]))),
  );
  return {
    outputs: calls.map(({ outputs }) =>
      cdfg.outputs.map(({ name, width }) => BigInt.asUintN(width, outputs[name])),
    ),
    latencies: calls.map(({ cycles }) => cycles),
  };
}

async function prepare(seed) {
  const random = new Random(seed);
  const program = randomProgram(seed);
  const cdfg = translate(makeSource(program.text, `${program.name}.c`));
  const vectors = randomVectors(
    random,
    cdfg.inputs.map(({ width }) => width),
    CALLS,
  );
  const design = await synthesizeCdfg(cdfg, randomOptions(random));
  return {
    random,
    program,
    cdfg,
    vectors,
    design,
    interpreted: vectors.map((vector) => interpretCdfg(cdfg, vector)),
  };
}

describe.each(SEEDS)('random program %i', (seed) => {
  let prepared;
  const once = () => (prepared ??= prepare(seed));

  it('is the same as a CDFG, as a design with any fill of its X values, through YAML, and as gates', async () => {
    const { random, cdfg, vectors, design, interpreted } = await once();
    const fills = new Fills(design);
    const reread = readDesign(makeSource(writeDesign(design), 'design.yaml'));
    expect(writeDesign(reread)).toBe(writeDesign(design));
    const { outputs, latencies } = callAll(reread, cdfg, vectors);
    expect(outputs).toEqual(interpreted);
    for (const settings of [fills.random(random), fills.random(random)]) {
      expect(callAll({ ...design, settings }, cdfg, vectors).outputs).toEqual(interpreted);
    }
    const settings = seed % 2 ? fills.smallest() : fills.random(random);
    expect(runOnGates({ ...design, settings }, vectors, latencies)).toEqual(interpreted);
  });

  it.skipIf(lacks('gcc', 'iverilog'))('is the same under gcc, and as Verilog under Icarus', async () => {
    const { random, program, cdfg, vectors, design, interpreted } = await once();
    prepared = undefined;
    const outputTypes = program.outputs.map(({ type }) => type);
    expect(interpreted).toEqual(runWithGcc(program.text, cdfg, outputTypes, vectors));
    const filled = seed % 2 ? design : { ...design, settings: new Fills(design).random(random) };
    expect(runWithIcarus(filled, writeVerilog(filled), vectors)).toEqual(interpreted);
  });
});
