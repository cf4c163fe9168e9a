import { type Literal, type Logic, not, type Word } from '../../gates/netlist/logic.ts';
import { buildCover, codeCube, TwoLevelTable } from '../../gates/netlist/two-level.ts';
import { bitsFor } from '../../support/bits.ts';
import { range } from '../../support/collections.ts';
import { builtSettings, type ControlTable, controlTables } from '../design/control-table.ts';
import { controlWidth, type Design, ramStrobes, type Settings } from '../design/design.ts';

export const CONTROLLER = 'controller';

export function stateWidth({ controller }: Design): number {
  return Math.max(1, bitsFor(controller.states.length));
}

/** States are numbered in binary as they are declared, from the reset state, which is 0. */
export function stateCode({ controller }: Design, state: number): number {
  return (state - controller.reset + controller.states.length) % controller.states.length;
}

/** A table over the state bits and the conditions. */
export function logicTable(design: Design, { rows }: ControlTable): TwoLevelTable {
  return new TwoLevelTable(
    rows.map(({ state, when }) => codeCube(stateCode(design, state), stateWidth(design)) + when),
  );
}

/** The controller as minimised two-level logic. Its outputs are built in two parts: see `controlTables`. */
export class ControllerLogic {
  /** By control signal, as far as they are built. */
  readonly signals: Word[] = [];
  private readonly logic: Logic;
  private readonly design: Design;
  private readonly settings: Settings;
  private readonly tables: ReturnType<typeof controlTables>;
  private readonly state: Word;

  constructor(logic: Logic, design: Design) {
    logic.origin = CONTROLLER;
    this.logic = logic;
    this.design = design;
    this.settings = builtSettings(design);
    this.tables = controlTables(design);
    this.state = range(stateWidth(design)).map((bit) => logic.flipFlop(`${CONTROLLER}.state[${bit}]`));
  }

  /** Of the conditions, only those that the early table tests are read. */
  buildEarly(conditions: Word): void {
    const { early } = this.tables;
    this.buildControls(early, this.builder(early, conditions));
  }

  buildRest(conditions: Word, reset: Literal): void {
    const { main } = this.tables;
    const { transitions } = this.design.controller;
    const build = this.builder(main, conditions);
    const next = build(this.state.length, (transition) => stateCode(this.design, transitions[transition].to));
    this.state.forEach((bit, index) => this.logic.connect(bit, this.logic.and(next[index], not(reset))));
    this.buildControls(main, build);
    for (const strobe of ramStrobes(this.design)) {
      this.signals[strobe] = [this.logic.and(this.signals[strobe][0], not(reset))];
    }
  }

  private buildControls({ controls }: ControlTable, build: ReturnType<ControllerLogic['builder']>): void {
    for (const control of controls) {
      const width = controlWidth(this.design.controls[control]);
      this.signals[control] = build(width, (transition) => this.settings[transition][control]);
    }
  }

  private builder(
    table: ControlTable,
    conditions: Word,
  ): (width: number, valueOf: (transition: number) => number) => Word {
    const minimizer = logicTable(this.design, table);
    const variables = [...this.state, ...conditions];
    return (width, valueOf) =>
      range(width).map((bit) => {
        this.logic.origin = CONTROLLER;
        const column = table.rows.map(({ transition }) => (valueOf(transition) >> bit) & 1);
        return buildCover(this.logic, minimizer.minimize(column), variables);
      });
  }
}
