import { ones } from '../../support/bits.ts';
import { and, LOW, type Net, not, or, type WordExpression } from '../circuit/circuit.ts';
import { buildAnalyser, type Response } from './analyser.ts';
import { Coordinator, HANDSHAKE_CYCLES, requestDelay } from './coordinator.ts';
import type { NetMaker } from './nets.ts';
import type { SelfTestPlan } from './plan.ts';
import { RegisterBlock } from './register-block.ts';
import { Sequencer } from './sequencer.ts';
import { BistStimulus, type Stage, timingOf } from './stimulus.ts';

/** The signals that start a test. `reset` is the synchronous one. */
export interface Request {
  readonly reset: WordExpression;
  readonly test: WordExpression;
  /** If software can start it too: what the ports of the register block start with. */
  readonly busPrefix?: string;
  /** For each clock domain, a word for the names of its nets. */
  readonly domains: readonly string[];
}

/** What a controller shows to the chip. */
export interface Verdict {
  readonly done: Net;
  readonly pass: Net;
  /** The signature register of each clock domain. */
  readonly misrs: readonly Net[];
  /** The ports of the register block. */
  readonly bus: { readonly inputs: Net[]; readonly outputs: Net[] };
}

/** The test logic of one clock domain. Every domain gets the same sequence, each on its own clock. */
export interface DomainTest {
  readonly nets: NetMaker;
  /** High while a test is asked of this domain. */
  readonly testing: WordExpression;
  /** High while this domain is cut off from the other domains and from the parts that the test bypasses. */
  readonly isolating: WordExpression;
  readonly sequencer: Sequencer;
  readonly stimulus: BistStimulus;
  /** The cycle of the whole test that is this domain's first, if all clocks are alike. */
  readonly firstCycle: number;
}

/** Returns the part of a signature that belongs to one clock domain. That of domain 0 is the lowest. */
export function signatureIn(domain: number, signature: bigint, { misrWidth }: SelfTestPlan): bigint {
  return (signature >> BigInt(misrWidth * domain)) & ones(misrWidth);
}

/** The generator, the compactor and the protocol of a self-test. Of the circuit that it tests, it knows only a `Stage`. */
export class BistController {
  readonly domains: readonly DomainTest[];
  /** The cycles until the verdict, if all clocks are alike. */
  readonly cycles: number;
  /** High while a test is asked for. */
  private readonly testing: WordExpression;
  private readonly reset: WordExpression;
  private readonly plan: SelfTestPlan;
  private readonly block?: RegisterBlock;
  private readonly coordinator?: Coordinator;

  constructor(
    nets: NetMaker,
    stage: Stage,
    plan: SelfTestPlan,
    { reset, test, busPrefix, domains }: Request,
  ) {
    this.reset = reset;
    this.plan = plan;
    this.block = busPrefix === undefined ? undefined : new RegisterBlock(nets, busPrefix);
    this.testing = this.block ? nets.wire('registerBlock', 'testing', or(test, this.block.starting)) : test;
    this.coordinator = domains.length > 1 ? new Coordinator(nets) : undefined;
    this.domains = domains.map((name, domain) =>
      this.domainTest(this.coordinator ? nets.inDomain(domain, `_${name}`) : nets, stage, domain),
    );
    this.cycles = plan.cycles + (this.coordinator ? HANDSHAKE_CYCLES + +stage.hasAsyncReset : 0);
  }

  /** Builds the logic that compacts the responses of each domain, and compares the results with the signature. */
  judge(responses: readonly (readonly Response[])[], signature: bigint): Verdict {
    const { block, coordinator, reset, testing, cycles } = this;
    const parts = this.domains.map(({ nets, sequencer }, domain) => ({
      acknowledge: sequencer.wasTesting,
      done: sequencer.done,
      ...buildAnalyser(nets, sequencer, responses[domain], {
        signature: signatureIn(domain, signature, this.plan),
        misrWidth: this.plan.misrWidth,
        registersCompactor: this.plan.registersCompactor,
        error: domain === 0 ? block?.forceFail : undefined,
      }),
    }));
    const [{ sequencer }] = this.domains;
    const { done, pass, keeping, wasTesting } = coordinator?.join(parts, { reset, testing }) ?? {
      ...sequencer,
      pass: parts[0].pass,
    };
    const outputs = block?.connect({
      ...{ reset, testing, wasTesting, keeping, done, pass, cycles },
      ending: sequencer.ending,
      misr: parts[0].misr,
      signature: signatureIn(0, signature, this.plan),
      hasOtherClocks: !!coordinator,
    });
    const bus = { inputs: Object.values(block?.inputs ?? {}), outputs: outputs ?? [] };
    return { done, pass, misrs: parts.map(({ misr }) => misr), bus };
  }

  /** The reset clears the flip-flops of every other domain asynchronously, as it belongs to the clock of domain 0. */
  private domainTest(nets: NetMaker, stage: Stage, domain: number): DomainTest {
    const { coordinator, plan } = this;
    const testing = coordinator?.requestIn(domain, nets) ?? this.testing;
    const sequencer = new Sequencer(nets, timingOf(stage, plan), {
      reset: domain === 0 ? this.reset : LOW,
      testing,
      isPart: !!coordinator,
      stop: coordinator?.stopIn(domain, nets),
    });
    const early = domain === 0 ? this.testing : and(coordinator!.requesting, not(this.reset));
    return {
      nets,
      testing,
      isolating: coordinator
        ? nets.wire('protocol', 'cut_off', or(sequencer.isolating, early))
        : sequencer.isolating,
      sequencer,
      stimulus: new BistStimulus(nets, stage, sequencer, plan),
      firstCycle: coordinator ? requestDelay(domain) + +stage.hasAsyncReset : 0,
    };
  }
}
