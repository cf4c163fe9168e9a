import { maximum, unique } from '../../support/collections.ts';
import { Channels } from './channels.ts';
import type { Edits } from './edits.ts';
import type { EditJob } from './job.ts';
import type { Process, Scope } from './scopes.ts';
import type { Survey } from './survey.ts';
import type { Syntax } from './syntax.ts';

/** One edited version of a design's text, in the making: the model for the search, or what is shipped. */
export class Version {
  readonly edits: Edits;
  readonly channels: Channels;
  /** The registers that the edits have added. */
  readonly registers: { readonly name: string; readonly process: Process }[] = [];
  /** By the name of a register in the flat source: its name in this version. */
  readonly renamed = new Map<string, string>();

  constructor(job: EditJob, survey: Survey) {
    this.edits = job.newEdits();
    this.channels = new Channels(this.edits, job.hierarchy, survey);
  }

  isolate(scope: Scope): string {
    return this.channels.flag(scope, 'kensa_isolate');
  }

  /** Adds a statement before another. */
  precede(statement: Syntax, code: string): void {
    this.edits.prepend(statement, statement.parent!.is('seq_block') ? statement : undefined, code);
  }

  /** The start of a choice that gives patterns during the test, in place of a value of one of some widths. */
  patternOr(scope: Scope, widths: readonly number[], value: string): string {
    const shown = unique(widths).length > 1 ? `$bits(${value})` : undefined;
    const { text } = this.channels.reserve(scope, 'kensa_pattern', maximum(widths), shown);
    return `${this.isolate(scope)} ? $signed(${text}) : `;
  }

  /** Gives the readers of an expression patterns during the test. */
  cut(scope: Scope, node: Syntax, widths: readonly number[]): void {
    if (widths.length > 0) this.edits.wrap(node, `(${this.patternOr(scope, widths, node.text)}`, ')');
  }

  parityOf(nodes: readonly Syntax[]): string {
    return nodes.map((node) => `(^(${this.edits.textOf(node)}))`).join(' ^ ') || "1'b1";
  }

  /** Takes one bit to the signature. */
  tap(scope: Scope, expression: string): void {
    this.edits.addItem(scope, `assign ${this.channels.reserve(scope, 'kensa_tap', 1).text} = ${expression};`);
  }

  /** Returns a statement that takes the parity of some values to the signature, whenever it runs. */
  tapWhenRun(process: Process, nodes: readonly Syntax[]): string {
    const name = this.channels.newName('seen');
    this.edits.declare(process.scope, `reg ${name};`);
    this.tap(process.scope, name);
    this.registers.push({ name, process });
    return `${name} <= ${this.parityOf(nodes)};`;
  }
}
