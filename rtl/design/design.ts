import type { Controller } from '../../controllers/controller.ts';
import { bitsFor } from '../../support/bits.ts';
import { unique } from '../../support/collections.ts';
import { type Ordering, topologicalOrder } from '../../support/graph.ts';
import type { Operator } from './operators.ts';
import { isConstantWire, sourcesOf, type Wiring } from './wiring.ts';

/** A control value on which the behaviour does not depend. Hardware is built with 0 for any that is left. */
export const DONT_CARE = -1;

/** Ports that every module, or its self-test wrapper, has. */
export const RESERVED_PORTS = ['clk', 'rst', 'test', 'test_done', 'test_pass'];

/** A part of the datapath. Wirings name elements by their index in the design. */
export interface Element {
  readonly kind: 'input' | 'constant' | 'register' | 'mux' | 'unit';
  readonly name: string;
  readonly width: number;
  readonly inputs: readonly Wiring[];
  /** The index of its control signal: a register's load, or the select of a mux or of a unit's function. */
  readonly control?: number;
  /** Of a constant. */
  readonly value?: bigint;
  /** Of a unit. */
  readonly operators?: readonly Operator[];
  /** Of a `rom` unit. */
  readonly table?: readonly bigint[];
  /** The clock cycles that a unit's result may take to settle, where more than one. */
  readonly cycles?: number;
  /** The C variables that a register holds. */
  readonly variables?: readonly string[];
  /** The C lines that it serves, as keys of the design's `sourceLines`. */
  readonly lines?: readonly string[];
}

/** An output or a status signal. */
export interface Tap {
  readonly name: string;
  readonly wiring: Wiring;
}

/** A signal that the controller drives, with values from 0 to `choices` - 1. */
export interface Control {
  readonly name: string;
  readonly choices: number;
  /** Whether it is a port of the module, like `done`. */
  readonly isOutput: boolean;
}

/** For each transition, the value of each control signal, or `DONT_CARE`. */
export type Settings = readonly (readonly number[])[];

/** A datapath and its Mealy controller. Reset puts the controller in its reset state and clears the registers. */
export interface Design {
  readonly name: string;
  readonly elements: readonly Element[];
  readonly outputs: readonly Tap[];
  readonly status: readonly Tap[];
  /** Observation points: bits that only the self-test looks at. */
  readonly probes: Wiring;
  /** Its conditions are its own inputs, then the status signals. */
  readonly controller: Controller;
  readonly controls: readonly Control[];
  readonly settings: Settings;
  /** The C lines that each transition carries out. */
  readonly transitionLines: readonly (readonly string[])[];
  /** The text of each C line, by `file:line`. */
  readonly sourceLines: ReadonlyMap<string, string>;
  /** The inputs and outputs that hold signed numbers. */
  readonly signedPorts: readonly string[];
}

export function controllerInputs({ controller, status }: Design): readonly string[] {
  return controller.conditions.slice(0, controller.conditions.length - status.length);
}

export function elementsOfKind({ elements }: Design, kind: Element['kind']): Element[] {
  return elements.filter((element) => element.kind === kind);
}

export function isCombinational({ kind }: Element): boolean {
  return kind === 'mux' || kind === 'unit';
}

/** How many values an element's control signal has. */
export function choicesOf({ kind, inputs, operators = [] }: Element): number {
  if (kind === 'register') return 2;
  return kind === 'mux' ? inputs.length : operators.length;
}

export function controlWidth({ choices }: Control): number {
  return Math.max(1, bitsFor(choices));
}

/** The elements whose values an element needs within a cycle. */
export function combinationalSources(element: Element): number[] {
  return isCombinational(element) ? sourcesOf(element.inputs.flat()) : [];
}

export function orderElements({ elements }: Design): Ordering {
  const sources = elements.map(combinationalSources);
  return topologicalOrder(elements.length, (element) => sources[element]);
}

/** The muxes and units of a verified design, each after those that it reads. */
export function evaluationOrder(design: Design): number[] {
  const ordering = orderElements(design);
  if ('loop' in ordering) throw new Error('the datapath has a combinational loop');
  return ordering.order.filter((element) => isCombinational(design.elements[element]));
}

/** The datapath bits that the self-test observes: outputs, status signals and probes, once each. */
export function observedWires({ outputs, status, probes }: Design): Wiring {
  const taps = [...outputs, ...status].flatMap(({ wiring }) => wiring);
  return unique([...taps, ...probes]).filter((bit) => !isConstantWire(bit));
}

/** Every name that the design gives to a signal. */
export function signalNames({ elements, outputs, controller, controls }: Design): string[] {
  return [...[...elements, ...outputs, ...controls].map(({ name }) => name), ...controller.conditions];
}
