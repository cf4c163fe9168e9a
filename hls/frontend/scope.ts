import { fail, type Position } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import type { Variable } from './graph-builder.ts';
import { headerDeclaring } from './headers.ts';
import type { Constant } from './literals.ts';
import type { Block, TypeName } from './syntax.ts';
import type { Type } from './types.ts';

export interface FunctionDefinition extends TypeName {
  readonly name: string;
  readonly body: Block;
}

export type Meaning =
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'constant'; readonly constant: Constant }
  | { readonly kind: 'type'; readonly type: Type; readonly isConst: boolean }
  /** A static or global variable that is not constant. It is refused where it is used. */
  | { readonly kind: 'persistent' };

/** The tag of an enumeration is declared as `enum tag`. */
export class Scope {
  readonly meanings = new Map<string, Meaning>();
  private readonly outer: Scope | undefined;

  constructor(outer?: Scope) {
    this.outer = outer;
  }

  declare(name: string, meaning: Meaning, at: Position): void {
    const known = this.meanings.get(name);
    const mayRepeat = known?.kind === 'persistent' || (known?.kind === 'type' && meaning.kind === 'type');
    if (known && !mayRepeat) fail(`'${name}' is declared twice`, 'Rename one of them.', at);
    this.meanings.set(name, meaning);
  }

  find(name: string): Meaning | undefined {
    return this.meanings.get(name) ?? this.outer?.find(name);
  }

  lookUp(name: string, what: string, at: Position): Meaning {
    const meaning = this.find(name);
    if (meaning) return meaning;
    const header = headerDeclaring(name);
    const remedy = header ? `Add #include <${header}>.` : suggest(name, this.names(), 'Declare it first.');
    return fail(`unknown ${what} '${name}'`, remedy, at);
  }

  private names(): string[] {
    return [...this.meanings.keys(), ...(this.outer?.names() ?? [])];
  }
}
