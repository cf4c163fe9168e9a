import type { Position } from '../../support/diagnostics.ts';

interface Located {
  readonly at: Position;
}

export interface Specifiers extends Located {
  /** Keywords such as `static` and `unsigned`, and the name of a typedef. */
  readonly words: readonly string[];
  readonly enumeration?: Enumeration;
}

export interface Enumeration {
  readonly tag?: string;
  readonly members?: readonly (Located & { readonly name: string; readonly value?: Expression })[];
}

export interface Declarator extends Located {
  readonly name?: string;
  readonly pointers: number;
  /** Outermost first; undefined for `[]`. */
  readonly dimensions: readonly (Expression | undefined)[];
  /** Of a function. */
  readonly parameters?: readonly TypeName[];
}

/** Also a parameter, whose declarator has a name. */
export interface TypeName {
  readonly specifiers: Specifiers;
  readonly declarator: Declarator;
}

export interface InitializerList extends Located {
  readonly kind: 'list';
  readonly items: readonly { readonly index?: Expression; readonly value: Initializer }[];
}

export type Initializer = Expression | InitializerList;

export interface Declaration extends Located {
  readonly kind: 'declaration';
  readonly specifiers: Specifiers;
  readonly items: readonly { readonly declarator: Declarator; readonly initializer?: Initializer }[];
  /** Of a function definition, which is then the only item. */
  readonly body?: Block;
}

export type Expression = Located &
  (
    | { readonly kind: 'number' | 'character' | 'string' | 'name'; readonly text: string }
    | { readonly kind: 'prefix' | 'postfix'; readonly operator: string; readonly operand: Expression }
    | {
        readonly kind: 'binary' | 'assignment';
        readonly operator: string;
        readonly left: Expression;
        readonly right: Expression;
      }
    | {
        readonly kind: 'conditional';
        readonly test: Expression;
        readonly then: Expression;
        readonly otherwise: Expression;
      }
    | { readonly kind: 'cast'; readonly type: TypeName; readonly operand: Expression }
    | { readonly kind: 'sizeof'; readonly type: TypeName }
    | { readonly kind: 'call'; readonly callee: Expression; readonly actuals: readonly Expression[] }
  );

export type ExpressionOf<Kind extends Expression['kind']> = Expression & { readonly kind: Kind };

export interface Block extends Located {
  readonly kind: 'block';
  readonly statements: readonly Statement[];
}

export interface Loop extends Located {
  readonly kind: 'loop';
  readonly start?: Statement;
  readonly test?: Expression;
  readonly step?: Expression;
  readonly body: Statement;
  /** For `do`. */
  readonly testsLast?: boolean;
}

/** A `case` or `default` label stands as a statement of its own. */
export type Statement =
  | Declaration
  | Block
  | Loop
  | (Located &
      (
        | { readonly kind: 'expression' | 'return' | 'case'; readonly value?: Expression }
        | {
            readonly kind: 'if';
            readonly test: Expression;
            readonly then: Statement;
            readonly otherwise?: Statement;
          }
        | { readonly kind: 'switch'; readonly value: Expression; readonly body: Statement }
        | { readonly kind: 'break' | 'continue' }
      ));

export type StatementOf<Kind extends Statement['kind']> = Statement & { readonly kind: Kind };

/** The names that a statement assigns, increments or decrements directly. */
export function assignedNames(statement: Statement): Set<string> {
  const names = new Set<string>();
  const pending: object[] = [statement];
  for (let node = pending.pop(); node; node = pending.pop()) {
    const { kind, operator, left, operand } = node as {
      kind?: string;
      operator?: string;
      left?: Expression;
      operand?: Expression;
    };
    const target =
      kind === 'assignment' ? left : operator === '++' || operator === '--' ? operand : undefined;
    if (target?.kind === 'name') names.add(target.text);
    for (const [key, child] of Object.entries(node)) {
      if (key !== 'at' && typeof child === 'object') pending.push(child);
    }
  }
  return names;
}
