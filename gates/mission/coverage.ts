import { percent, wilsonInterval } from '../../support/statistics.ts';
import type { Judgement } from './verdict.ts';

/** What is counted of some faults. */
export interface Counted {
  readonly faults: number;
  readonly detected: number;
  /** Detected over `faults`, from 0 to 100. */
  readonly coverage: number;
  /** If only a random sample was simulated: of how many faults, and the 95% confidence interval. */
  readonly sample?: { readonly of: number; readonly low: number; readonly high: number };
}

/** `faults` are those that were simulated, less `atPorts`. */
export interface MissionCoverage extends Counted {
  /** Missed on lines that depend on nothing but the data ports and `test`. */
  readonly atPorts: number;
}

/** `faults` are those that were simulated, less `safe` and `boundary`. */
export interface TestCoverage extends Counted {
  /** Missed, and proven never to change a functional output. */
  readonly safe: number;
  /** Where no test from inside can reach, caught or not. */
  readonly boundary: number;
}

/** A judgement, with the faults that test coverage leaves out. No fault is in both sets. */
export interface Assessment extends Judgement {
  readonly safe: ReadonlySet<number>;
  readonly boundary: ReadonlySet<number>;
}

/** `detected` of `faults`, which are some of those of the judgement. */
export function counted({ faults: judged, listed }: Judgement, detected: number, faults: number): Counted {
  const sample = listed > judged.length ? { of: listed, ...wilsonInterval(detected, faults) } : undefined;
  return { faults, detected, coverage: percent(detected, faults), ...(sample && { sample }) };
}

/** The places, in the list of the judged faults, of those that `counts` picks. */
export function placesOf({ faults }: Judgement, counts: (fault: number) => boolean): number[] {
  return [...faults.keys()].filter((place) => counts(faults[place]));
}

/** Of the judged faults, or of those at some `places` of their list. */
export function missionCoverageOf(
  judgement: Judgement,
  places: Iterable<number> = judgement.faults.keys(),
): MissionCoverage {
  const own = Array.from(places, (place) => judgement.outcomes[place]);
  const atPorts = own.filter((outcome) => outcome === 'at port').length;
  const detected = own.filter((outcome) => outcome === 'caught').length;
  return { ...counted(judgement, detected, own.length - atPorts), atPorts };
}

/** Of the judged faults, or of those at some `places` of their list. */
export function testCoverageOf(
  assessment: Assessment,
  places: Iterable<number> = assessment.faults.keys(),
): TestCoverage {
  const { faults, outcomes } = assessment;
  const own = [...places];
  const inner = own.filter((place) => !assessment.boundary.has(faults[place]));
  const safe = inner.filter((place) => assessment.safe.has(faults[place])).length;
  const detected = inner.filter((place) => outcomes[place] === 'caught').length;
  return { ...counted(assessment, detected, inner.length - safe), safe, boundary: own.length - inner.length };
}

/** The faults that test coverage counts as missed. */
export function testMisses({ faults, outcomes, safe, boundary }: Assessment): number[] {
  return [...faults].filter(
    (fault, place) => outcomes[place] !== 'caught' && !safe.has(fault) && !boundary.has(fault),
  );
}
