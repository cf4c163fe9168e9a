import type { FaultModel } from '../gates/faults/faults.ts';
import type { SelfTesting } from '../gates/mission/faults.ts';
import { missionCoverageOf } from '../gates/mission/coverage.ts';
import { cyclesToVerdict, Judge } from '../gates/mission/verdict.ts';
import { compose } from '../gates/netlist/compose.ts';
import { Logic } from '../gates/netlist/logic.ts';
import { toNetlist } from '../gates/netlist/mapping.ts';
import { type Netlist, totalArea } from '../gates/netlist/netlist.ts';
import { inputWord } from '../gates/netlist/words.ts';
import { and, concat, HIGH, input, type Net, not, or, slice, xor } from '../rtl/circuit/circuit.ts';
import { CircuitLogic } from '../rtl/circuit/evaluate.ts';
import {
  controllerOutputs,
  dataInputs,
  dataOutputs,
  type Design,
  hasAsyncRegisters,
} from '../rtl/design/design.ts';
import { DesignLogic } from '../rtl/lower/design-logic.ts';
import { lowerDesign } from '../rtl/lower/lower.ts';
import { buildAnalyser, MISR } from '../rtl/selftest/analyser.ts';
import { signatureOf } from '../rtl/selftest/build.ts';
import { flushOf } from '../rtl/cores/design-flush.ts';
import { lfsrOf } from '../rtl/selftest/lfsr.ts';
import { registerNets } from '../rtl/selftest/lower.ts';
import { NetMaker } from '../rtl/selftest/nets.ts';
import { Sequencer } from '../rtl/selftest/sequencer.ts';
import { BistStimulus, stageOf } from '../rtl/selftest/stimulus.ts';
import { phaseShifter } from '../rtl/testability/phase-shifter.ts';
import { range } from '../support/collections.ts';
import { NamePool } from '../support/names.ts';

// The baseline: logic BIST on full scan, as Bardell and McAnney's STUMPS, from the parts of Kensa's own self-test.

const CHAINS = MISR.width;
const GENERATOR_WIDTH = 16;
/** The design is reset in one capture of 2 ** this. */
const RESET_RARITY = 3;

interface Scanned {
  /** Inputs: `rst`, the data, `start`, the scan enable, the chains. Outputs: any `done`, the data, the chains. */
  readonly netlist: Netlist;
  readonly chainLength: number;
}

function scanned(design: Design): Scanned {
  const gates = new DesignLogic(design);
  const { logic } = gates;
  const start = logic.input('start');
  gates.build((status) => [start, ...status]);
  const outputs = [...gates.flags(), ...gates.tap(dataOutputs(design).flatMap(({ wiring }) => wiring))];
  const live = new Set(toNetlist(logic, design.name, outputs).netNames);
  const flipFlops = logic.nodes.flatMap(({ kind, name }, node) =>
    kind === 'flip-flop' && live.has(name!) ? 2 * node : [],
  );
  const shifts = logic.input('scan_enable');
  const ends = [...inputWord(logic, 'scan_in', CHAINS)];
  flipFlops.forEach((flipFlop, index) => {
    logic.connect(flipFlop, logic.mux(shifts, ends[index % CHAINS], logic.nodes[flipFlop >> 1].fanin[0]));
    ends[index % CHAINS] = flipFlop;
  });
  return {
    netlist: toNetlist(logic, design.name, [...outputs, ...ends]),
    chainLength: Math.ceil(flipFlops.length / CHAINS),
  };
}

function wrapped(
  design: Design,
  { netlist, chainLength }: Scanned,
  cycles: number,
  signature: bigint,
): SelfTesting {
  const nets = new NetMaker(new NamePool());
  const plan = {
    cycles,
    generatorWidth: GENERATOR_WIDTH,
    seed: 1,
    reseeds: [],
    phases: [[]],
    points: [],
    probes: [],
  };
  const [reset, test, start] = ['rst', 'test', 'start'].map((name) => input(name, 1, name));
  const ports = dataInputs(design).map(({ name, width }) => input(`port_${name}`, width, 'ports'));
  const responses = input('responses', netlist.outputs.length, 'responses');
  const sequencer = new Sequencer(
    nets,
    { ...plan, flushCycles: chainLength + 2, phaseCount: 1, romSteps: chainLength + 1, hasAsyncReset: false },
    { reset, testing: test },
  );
  const { patterns: prpg, running, step, done, ending: last, isolating } = sequencer;
  const stage = stageOf({ design, flush: flushOf({ ...design, elements: [] }) });
  const stimulus = new BistStimulus(nets, stage, sequencer, plan);
  const captures = and(
    running,
    ...range(step!.width).flatMap((bit) => ((chainLength >> bit) & 1 ? slice(step!, bit) : [])),
  );
  const chains = phaseShifter(lfsrOf(GENERATOR_WIDTH), CHAINS).map((stages) =>
    xor(...stages.map((stage) => slice(prpg, stage))),
  );
  const bits = range(responses.width).map((bit) => ({ bit: slice(responses, bit), isLate: false }));
  const { pass } = buildAnalyser(nets, sequencer, bits, { signature });
  const roots = [
    // The scan muxes keep a synchronous reset out while the chains shift.
    sequencer.designReset(
      and(sequencer.stages(RESET_RARITY, 1), hasAsyncRegisters(design) ? captures : HIGH),
    ),
    ...ports.map((port, index) => or(and(port, not(test)), stimulus.data(index, ['even']))),
    or(and(start, not(test)), sequencer.stages(1, 2)),
    and(test, not(done), not(last), not(captures)),
    concat(chains),
    done,
    pass,
    and(slice(responses, 0), controllerOutputs(design).length > 0 ? not(isolating) : HIGH),
    slice(responses, 1, responses.width - 1 - CHAINS),
  ];
  const logic = new Logic();
  const words = new Map(
    [responses, reset, test, start, ...ports].map((net: Net) => [net, inputWord(logic, net.name, net.width)]),
  );
  const circuit = new CircuitLogic(logic, (net) => words.get(net)!);
  const outputs = roots.flatMap((root) => circuit.lower(root));
  circuit.connectRegisters(roots);
  const whole = compose(toNetlist(logic, 'scan_selftest', outputs), netlist, 'circuit.').netlist;
  return {
    netlist: whole,
    reset: 0,
    resetLevel: 1,
    test: 1,
    quiet: [],
    done: 0,
    pass: 1,
    functional: range(whole.outputs.length).slice(2),
  };
}

/** Mission coverage and added area of a design that was synthesised from C, or of a user's module. */
export async function fullScanTest(
  design: Design,
  cycles: number,
): Promise<{ stuckAt: number; transition: number; added: number }> {
  const core = scanned(design);
  const draft = wrapped(design, core, cycles, 0n);
  const misr = registerNets(draft.netlist, { name: 'misr', width: MISR.width });
  const circuit = wrapped(design, core, cycles, signatureOf(draft, misr, cycles));
  if (!cyclesToVerdict(circuit, cycles + 2, 0)?.passes) throw new Error('the scan test fails on a good chip');
  const judge = new Judge(circuit, cycles + 1);
  const coverage = async (model: FaultModel): Promise<number> =>
    missionCoverageOf(await judge.judge(model, judge.faults.list(model).mission)).coverage;
  const [stuckAt, transition] = [await coverage('stuck-at'), await coverage('transition')];
  return { stuckAt, transition, added: totalArea(circuit.netlist) - totalArea(lowerDesign(design)) };
}
