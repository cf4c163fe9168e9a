import { FALSE, type Literal, Logic, TRUE, type Word } from '../../gates/netlist/logic.ts';
import { mapLogic, type Signal, toNetlist } from '../../gates/netlist/mapping.ts';
import type { Netlist } from '../../gates/netlist/netlist.ts';
import { bitsOf } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';
import {
  controllerInputs,
  controlWidth,
  dataOutputs,
  type Design,
  evaluationOrder,
  observedWires,
} from '../design/design.ts';
import { combinationalSources, type Element, isCombinational, signalName } from '../design/elements.ts';
import { rewire, type Wiring } from '../design/wiring.ts';
import { CONTROLLER, ControllerLogic } from './controller.ts';
import { lowerCombinational, lowerRegisterInput } from './elements.ts';

export interface Lowered {
  readonly netlist: Netlist;
  /** For each of the controller's conditions, unless nothing reads it. */
  readonly conditions: readonly (Signal | undefined)[];
}

/**
 * The module as it is used. Inputs: `rst`, the data, the controller's. Outputs: the controller's, the data.
 * Memories are left outside, with their pins as ports.
 */
export function lowerDesign(design: Design): Netlist {
  return lowerWithConditions(design).netlist;
}

export function lowerWithConditions(design: Design): Lowered {
  const datapath = new Datapath(design);
  const { logic } = datapath;
  const controller = new ControllerLogic(logic, design);
  const inputs = controllerInputs(design).map((name) => logic.input(name));
  const conditions = (): Word => [...inputs, ...datapath.read(design.status.flatMap(({ wiring }) => wiring))];
  datapath.buildReady([]);
  controller.buildEarly(conditions());
  datapath.buildReady(controller.signals);
  controller.buildRest(conditions(), datapath.reset);
  datapath.finish(controller.signals);
  const outputs = datapath.read(dataOutputs(design).flatMap(({ wiring }) => wiring));
  const flags = design.controls.filter(({ isOutput }) => isOutput).map(({ name }) => name);
  const outputNames = [
    ...flags,
    ...dataOutputs(design).flatMap(({ name, wiring }) => bitNames(name, wiring.length)),
  ];
  const { netlist, signalOf } = mapLogic(logic, design.name, [
    ...outputControls(design, controller),
    ...outputs,
  ]);
  return { netlist: { ...netlist, outputNames }, conditions: conditions().map(signalOf) };
}

/**
 * The circuit as it is wired in test mode. Inputs: `rst`, the data, all the conditions.
 * Outputs: the `observedWires`, then the controller's outputs.
 */
export function lowerUnderTest(design: Design): Netlist {
  const datapath = new Datapath(design);
  const { logic } = datapath;
  const controller = new ControllerLogic(logic, design);
  const conditions = design.controller.conditions.map((name) => logic.input(name));
  controller.buildEarly(conditions);
  controller.buildRest(conditions, datapath.reset);
  datapath.finish(controller.signals);
  return toNetlist(logic, design.name, [
    ...datapath.read(observedWires(design)),
    ...outputControls(design, controller),
  ]);
}

/** The datapath alone. Inputs: `rst`, the data, the control signals. Outputs: the `observedWires`. */
export function lowerDatapath(design: Design): Netlist {
  const datapath = new Datapath(design);
  const { logic } = datapath;
  logic.origin = CONTROLLER;
  datapath.finish(
    design.controls.map((c) => bitNames(c.name, controlWidth(c)).map((name) => logic.input(name))),
  );
  return toNetlist(logic, design.name, datapath.read(observedWires(design)));
}

function outputControls({ controls }: Design, { signals }: ControllerLogic): Word {
  return controls.flatMap(({ isOutput }, control) => (isOutput ? signals[control] : []));
}

export function bitNames(name: string, width: number): string[] {
  return width === 1 ? [name] : range(width).map((bit) => `${name}[${bit}]`);
}

class Datapath {
  readonly logic = new Logic();
  readonly reset: Literal;
  private readonly design: Design;
  private readonly words: (Word | undefined)[];

  constructor(design: Design) {
    this.design = design;
    this.logic.origin = CONTROLLER;
    this.reset = this.logic.input('rst');
    this.words = design.elements.map((element) => this.sourceWord(element));
  }

  /** The bits of an element that is not built yet read as 0. */
  read(wiring: Wiring): Word {
    return rewire(wiring, (element, bit) => this.words[element]?.[bit] ?? FALSE);
  }

  /** Builds the muxes and units whose inputs and select exist by now. */
  buildReady(controls: readonly Word[]): void {
    for (const index of evaluationOrder(this.design)) {
      const element = this.design.elements[index];
      if (!isCombinational(element)) continue;
      const select = element.control === undefined ? [] : controls[element.control];
      if (
        this.words[index] ||
        !select ||
        combinationalSources(element).some((source) => !this.words[source])
      ) {
        continue;
      }
      const inputs = element.inputs.map((wiring) => this.read(wiring));
      this.logic.origin = element.name;
      this.words[index] = lowerCombinational(this.logic, element, inputs, select);
    }
  }

  finish(controls: readonly Word[]): void {
    this.buildReady(controls);
    this.design.elements.forEach((element, index) => {
      if (element.kind !== 'register') return;
      const { name, inputs, control } = element;
      const current = this.words[index] ?? [];
      const load = control === undefined ? TRUE : controls[control][0];
      this.logic.origin = name;
      const next = lowerRegisterInput(this.logic, element, {
        current,
        input: this.read(inputs[0]),
        load,
        reset: this.reset,
      });
      current.forEach((flipFlop, bit) => this.logic.connect(flipFlop, next[bit]));
    });
  }

  private sourceWord(element: Element): Word | undefined {
    const { kind, name, width } = element;
    this.logic.origin = name;
    if (kind === 'input' || kind === 'memory') {
      return bitNames(signalName(element), width).map((bit) => this.logic.input(bit));
    }
    if (kind === 'register') return bitNames(name, width).map((bit) => this.logic.flipFlop(bit));
    return kind === 'constant' ? bitsOf(element.value, width) : undefined;
  }
}
