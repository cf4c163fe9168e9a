import type { SelfTesting } from '../../gates/mission/faults.ts';
import { input, type Net } from '../circuit/circuit.ts';
import { controlWidth, type ControlWords, type Design } from '../design/design.ts';
import { signalName } from '../design/elements.ts';
import type { ModuleClock, UserPort } from '../design/user-module.ts';
import type { Wire } from '../design/wiring.ts';
import { stateName, stateWidth } from '../lower/controller.ts';
import type { BuiltTest } from './build.ts';
import type { Integration, Probe } from './plan.ts';
import type { SelfTest } from './self-test.ts';

/**
 * All that the self-test engine knows of a circuit. The makers in `rtl/cores/` give one for a synthesised design and
 * for a user's source, and nothing else asks which it was.
 */
export interface CoreUnderTest {
  /** Its logic without test points. The search lowers this for each trial. */
  readonly design: Design;
  /** By name: the net of each element, each control signal and the state. */
  readonly signals: ReadonlyMap<string, Net>;
  readonly flush: Flush;
  readonly sites: TestPointSites;
  readonly boundary: Boundary;
  /** Whether its decisions lie inside the datapath. No ROM can steer those, so it takes more control points and more cycles. */
  readonly hasHiddenControl: boolean;
  /** The oldest version of the plan format that has the names of its sites. */
  readonly planVersion: number;
  /** Writes the self-testing Verilog for a test of this core. */
  write(test: BuiltTest): Promise<WrittenTest>;
}

/** How the registers that have no reset get known values before the MISR starts, with the core in reset. */
export interface Flush {
  readonly cycles: number;
  /** By control signal: the value that it must have during the flush. */
  readonly pins: ReadonlyMap<number, number>;
  /** By wire: the value that its readers get during the flush. */
  readonly forced: ReadonlyMap<Wire, number>;
  /** The signals whose values the flush relies on. Their control points must be inactive during it. */
  readonly relied: ReadonlySet<string>;
  /** Whether it acts again however a test ends, to bring back the initial values. */
  readonly restores: boolean;
  /** Whether its first cycle is without reset, for registers that cannot load while an asynchronous reset acts. */
  readonly startsWithoutReset?: boolean;
}

/** Where test points may stand. */
export interface TestPointSites {
  readonly probes: readonly Probe[];
  /** For each signal that may take a control point: the span of its bits that the design reads. */
  readonly controllable: ReadonlyMap<string, { readonly low: number; readonly width: number }>;
}

/** How a core meets the chip. */
export interface Boundary {
  readonly clock: Pick<ModuleClock, 'name' | 'isFalling'>;
  /** Returns the ports of `NAME_selftest` that come before the test's own. */
  ports(integration: Integration): readonly UserPort[];
  /** Returns the name of its reset port, or refuses a style of reset that the core cannot have. */
  resetPort(integration: Integration): string;
  /** Whether one reset input serves the chip and the test. If not, an asynchronous reset gets an input of its own. */
  readonly hasOneReset: boolean;
  /** The outputs that must be low throughout a test, such as `done` and the write enables of RAMs. */
  readonly enables: ReadonlySet<string>;
}

/** A self-test as it is shipped. */
export interface WrittenTest {
  /** It has the signature of the written text. */
  readonly selfTest: SelfTest;
  /** The text of `NAME_selftest.v`. */
  readonly verilog: string;
  /** The gates of that text, which the report grades. */
  readonly circuit: SelfTesting;
  /** The origins of those gates are the names of these elements, or parts of the test logic. */
  readonly design: Design;
}

export function signalsOf(design: Design): CoreUnderTest['signals'] {
  const signals = [
    ...design.elements.map((element) =>
      input(signalName(element), element.width, element.partOf ?? element.name),
    ),
    ...design.controls.map((control) => input(control.name, controlWidth(control), 'controller')),
    input(stateName(design), stateWidth(design), 'controller'),
  ];
  return new Map(signals.map((net) => [net.name, net]));
}

/** Returns the same core under another X-fill. */
export function filled(subject: CoreUnderTest, settings: ControlWords): CoreUnderTest {
  return { ...subject, design: { ...subject.design, settings } };
}
