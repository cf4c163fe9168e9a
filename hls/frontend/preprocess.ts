import { fail, type Position, type Source, type Warn } from '../../support/diagnostics.ts';
import { suggest } from '../../support/names.ts';
import { makeSource, startOf } from '../../support/text.ts';
import { HEADERS, PREDEFINED } from './headers.ts';
import { lexLines, type Token } from './lexer.ts';
import { Macros } from './macros.ts';

/** Gives the file that `#include "name"` means in the file `from`, or nothing if there is none. */
export type IncludeReader = (name: string, from: string) => Source | undefined;

export interface PreprocessOptions {
  readonly readInclude?: IncludeReader;
  /** As on a compiler's command line: `NAME` or `NAME=VALUE`. */
  readonly defines?: readonly string[];
  readonly warn?: Warn;
  /** Evaluates the tokens of an `#if`, which hold no name any more. */
  readonly isTrue: (tokens: readonly Token[], at: Position) => boolean;
}

const MAX_INCLUDE_DEPTH = 50;
const MAX_INCLUDES = 10_000;
const DIRECTIVES = 'define undef include if ifdef ifndef elif else endif error warning pragma line'.split(
  ' ',
);

interface Conditional {
  readonly at: Position;
  active: boolean;
  /** Whether no later group may be taken: one has been, or the whole conditional is being skipped. */
  settled: boolean;
  sawElse: boolean;
}

export function preprocess(source: Source, options: PreprocessOptions): Token[] {
  const preprocessor = new Preprocessor(options);
  const defines = (options.defines ?? []).map(
    (text) => `#define ${text.includes('=') ? text.replace('=', ' ') : `${text} 1`}`,
  );
  preprocessor.read(makeSource(PREDEFINED, '<built-in>'), 0);
  preprocessor.read(makeSource(defines.join('\n'), '<command line>'), 0);
  preprocessor.read(source, 0);
  return preprocessor.output;
}

class Preprocessor {
  readonly output: Token[] = [];
  private readonly options: PreprocessOptions;
  private readonly macros = new Macros();
  private readonly readOnce = new Set<string>();
  private includes = 0;
  /** Lines of code wait here, as the call of a macro may span several. */
  private waiting: Token[][] = [];

  constructor(options: PreprocessOptions) {
    this.options = options;
  }

  read(source: Source, depth: number): void {
    if (this.readOnce.has(source.file)) return;
    const open: Conditional[] = [];
    for (const line of lexLines(source)) {
      const active = open.at(-1)?.active ?? true;
      const [hash, directive, ...rest] = line;
      if (hash.text !== '#') {
        if (active) this.waiting.push(line);
      } else if (directive) {
        this.flush();
        if (!this.conditional(directive, rest, open) && active) this.directive(directive, rest, depth);
      }
    }
    this.flush();
    if (open.length > 0) {
      fail('this conditional is never closed', 'Add #endif.', open.at(-1)?.at ?? startOf(source));
    }
  }

  private flush(): void {
    for (const token of this.macros.expand(this.waiting.flat())) this.output.push(token);
    this.waiting = [];
  }

  /** Says whether the directive was a part of a conditional. */
  private conditional(directive: Token, rest: readonly Token[], open: Conditional[]): boolean {
    const { text, at } = directive;
    if (['if', 'ifdef', 'ifndef'].includes(text)) {
      open.push({ at, active: false, settled: open.at(-1)?.active === false, sawElse: false });
    } else if (!['elif', 'else', 'endif'].includes(text)) {
      return false;
    }
    const current = open.at(-1) ?? fail(`#${text} has no #if`, 'Remove it, or add the #if.', at);
    if (text === 'endif') return open.pop() === current;
    if (current.sawElse) fail(`#${text} follows #else`, 'Put #else last.', at);
    current.sawElse = text === 'else';
    current.active = !current.settled && (current.sawElse || this.holds(directive, rest));
    current.settled ||= current.active;
    return true;
  }

  private holds(directive: Token, rest: readonly Token[]): boolean {
    if (directive.text.endsWith('def')) {
      return this.macros.has(nameAfter(directive, rest).text) === (directive.text === 'ifdef');
    }
    const resolved: Token[] = [];
    for (let i = 0; i < rest.length; i++) {
      const token = rest[i];
      const bracketed = rest[i + 1]?.text === '(';
      if (token.text !== 'defined') {
        resolved.push(token);
        continue;
      }
      const name = nameAfter(token, rest.slice(i + 1 + +bracketed));
      resolved.push({ ...token, kind: 'number', text: String(+this.macros.has(name.text)) });
      i += bracketed ? 3 : 1;
    }
    return this.options.isTrue(this.macros.expand(resolved).map(asLongInteger), directive.at);
  }

  private directive(directive: Token, rest: readonly Token[], depth: number): void {
    const { text, at } = directive;
    const message = `#${text} ${rest.map((token) => token.text).join(' ')}`;
    if (text === 'define') this.macros.define(nameAfter(directive, rest), rest.slice(1));
    else if (text === 'undef') this.macros.undefine(nameAfter(directive, rest).text);
    else if (text === 'include') this.include(rest, at, depth);
    else if (text === 'error') fail(message, 'Check the conditions that lead here.', at);
    else if (text === 'warning') this.options.warn?.({ message, at });
    else if (message === '#pragma once') this.readOnce.add(at.source.file);
    else if (!DIRECTIVES.includes(text)) fail(`unknown directive #${text}`, suggest(text, DIRECTIVES), at);
  }

  private include(rest: readonly Token[], at: Position, depth: number): void {
    const written = (rest[0]?.kind === 'word' ? this.macros.expand(rest) : rest)
      .map(({ text }) => text)
      .join('');
    if (!/^(".+"|<.+>)$/.test(written)) fail('#include names no file', 'Write "file.h" or <stdint.h>.', at);
    if (depth >= MAX_INCLUDE_DEPTH || ++this.includes > MAX_INCLUDES) {
      fail('files include each other without end', 'Add an include guard, or #pragma once.', at);
    }
    const name = written.slice(1, -1);
    const local = written.startsWith('"') ? this.options.readInclude?.(name, at.source.file) : undefined;
    if (local) return this.read(local, depth + 1);
    if (written.startsWith('"') && !HEADERS.has(name)) {
      fail(
        `cannot find ${written}`,
        'Give its path from the including file, or its folder with -I.',
        rest[0].at,
      );
    }
    this.read(makeSource(HEADERS.get(name) ?? '', `<${name}>`), depth + 1);
    this.readOnce.add(`<${name}>`);
  }
}

function nameAfter(directive: Token, rest: readonly Token[]): Token {
  if (rest[0]?.kind !== 'word') {
    fail(`'${directive.text}' needs a name`, "Give a macro's name.", directive.at);
  }
  return rest[0];
}

/** In an `#if`, a name that is no macro is 0, and all arithmetic has 64 bits. */
function asLongInteger(token: Token): Token {
  if (token.kind === 'word') return { ...token, kind: 'number', text: '0L' };
  return token.kind === 'number' && !/l/i.test(token.text) ? { ...token, text: `${token.text}L` } : token;
}
