import {
  type Assessment,
  type Counted,
  counted,
  type MissionCoverage,
  missionCoverageOf,
  placesOf,
  type TestCoverage,
  testCoverageOf,
} from '../../gates/mission/coverage.ts';
import { tiedOffFaults } from '../../gates/mission/faults.ts';
import type { Judgement } from '../../gates/mission/verdict.ts';
import { DEFAULT_TARGET } from '../../rtl/search/options.ts';
import { classCounts, type Verdicts } from './evidence.ts';

// The figures that `flow` and `signoff` both give of a whole self-testing module.

export interface Targets {
  /** The stuck-at mission coverage that is asked for, in percent. */
  readonly target?: number;
  /** The same in test coverage. */
  readonly testTarget?: number;
}

export type ByModel<Figure> = { readonly stuckAt: Figure; readonly transition: Figure };

/** One measure of coverage. `transition` is outside multicycle units. */
export interface Measure<Figure> extends ByModel<Figure> {
  readonly multicycleTransition?: Figure;
  /** For `stuckAt`. */
  readonly target: number;
  readonly meetsTarget: boolean;
}

export interface Figures<Fault = unknown> {
  /** Without the boundary and the safe faults. */
  readonly testCoverage: Measure<TestCoverage>;
  readonly mission: Measure<MissionCoverage> & {
    /** The stuck-at faults that cannot spoil the design's work. */
    readonly testLogic: MissionCoverage & {
      /** Missed, and not among `faults`, as they are tied off or lead nowhere. */
      readonly tiedOff: number;
      /** Those under which a faulty chip passes. */
      readonly falsePass: readonly Fault[];
    };
  };
  /** Of all the mission faults that are not safe, those at the ports and in multicycle units too. */
  readonly diagnosticCoverage: ByModel<Counted>;
  /**
   * Where faults were dropped at the MISR: how many of the stuck-at mission faults that count as caught there were followed
   * to the verdict too, and how many of those aliased. These count as missed.
   */
  readonly aliasing?: Judgement['aliasing'];
  /** The measures whose targets count: those that were given one, or else test coverage. */
  readonly judgedBy: readonly ('testCoverage' | 'mission')[];
}

/** `describe` names a fault of the test logic, and `isSlow` tells those inside multicycle units. */
export function figuresOf<Fault>(
  verdicts: Verdicts,
  { target, testTarget }: Targets,
  describe: (fault: number) => Fault,
  isSlow: (fault: number) => boolean = () => false,
): Figures<Fault> {
  const { stuckAt, transition, falsePasses } = verdicts;
  const slow = placesOf(transition, isSlow);
  const others = placesOf(transition, (fault) => !isSlow(fault));
  const measure = <Figure extends Counted>(
    coverageOf: (assessment: Assessment, places?: number[]) => Figure,
    goal = DEFAULT_TARGET,
  ): Measure<Figure> => ({
    stuckAt: coverageOf(stuckAt),
    transition: coverageOf(transition, others),
    ...(slow.length > 0 && { multicycleTransition: coverageOf(transition, slow) }),
    target: goal,
    meetsTarget: coverageOf(stuckAt).coverage >= goal,
  });
  return {
    testCoverage: measure(testCoverageOf, testTarget),
    mission: {
      ...measure(missionCoverageOf, target),
      testLogic: { ...testLogicCoverage(verdicts), falsePass: falsePasses.map(describe) },
    },
    diagnosticCoverage: { stuckAt: diagnosed(stuckAt), transition: diagnosed(transition) },
    ...(stuckAt.aliasing && { aliasing: stuckAt.aliasing }),
    judgedBy: [
      ...(testTarget !== undefined || target === undefined ? (['testCoverage'] as const) : []),
      ...(target !== undefined ? (['mission'] as const) : []),
    ],
  };
}

function testLogicCoverage({ judge, testLogic }: Verdicts): MissionCoverage & { tiedOff: number } {
  const { faults, outcomes } = testLogic;
  const isTiedOff = tiedOffFaults(judge.circuit);
  const own = [...faults.keys()].filter((place) => outcomes[place] === 'caught' || !isTiedOff(faults[place]));
  return { ...missionCoverageOf(testLogic, own), tiedOff: faults.length - own.length };
}

function diagnosed(assessment: Assessment): Counted {
  const { dangerousDetected, dangerousUndetected } = classCounts(assessment, [...assessment.faults.keys()]);
  return counted(assessment, dangerousDetected, dangerousDetected + dangerousUndetected);
}
