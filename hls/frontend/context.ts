import type { Position, Warn } from '../../support/diagnostics.ts';
import { GraphBuilder, type Path, type Variable } from './graph-builder.ts';
import { type FunctionDefinition, Scope } from './scope.ts';
import { Values } from './values.ts';

/** One call that is being inlined. The lists gather the paths that jump to the same place. */
export interface Frame {
  readonly definition: FunctionDefinition;
  readonly result: Variable;
  readonly returns: Path[];
  breaks?: Path[];
  continues?: Path[];
}

/** What the translation of declarations, statements and expressions shares. */
export class Context {
  readonly graph: GraphBuilder;
  readonly values: Values;
  readonly globals = new Scope();
  readonly functions = new Map<string, FunctionDefinition>();
  readonly frames: Frame[] = [];
  scope = this.globals;
  inlinedCalls = 0;

  constructor(start: Position, warn?: Warn) {
    this.graph = new GraphBuilder(start);
    this.values = new Values(this.graph, warn);
  }

  /** Does some work in a new scope, and then forgets its variables. */
  inScope(outer: Scope, work: () => void): void {
    const { scope } = this;
    this.scope = new Scope(outer);
    work();
    for (const meaning of this.scope.meanings.values()) {
      if (meaning.kind === 'variable') this.graph.path.values.delete(meaning.variable);
    }
    this.scope = scope;
  }
}
