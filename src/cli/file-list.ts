import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { fail, positionAt } from '../../support/diagnostics.ts';
import type { Files } from './files.ts';

/** What a simulator's file list names. */
export interface FileList {
  readonly paths: string[];
  readonly folders: string[];
  readonly defines: string[];
}

const WORD = /\/\/.*|#.*|\/\*[^]*?\*\/|"([^"\n]*)"|(\S+)/g;
const MAX_DEPTH = 20;

/** Adds what a list names to `into`. A relative path is from the list's folder, if it is there. */
export function readFileList(path: string, files: Files, into: FileList, depth = 0): void {
  const source = files.read(path);
  const words = [...source.text.matchAll(WORD)].filter((match) => (match[1] ?? match[2]) !== undefined);
  let offset = 0;
  const refuse = (message: string, remedy: string): never =>
    fail(message, remedy, positionAt(source, offset));
  const take = (): string => {
    const match = words.shift() ?? refuse('this option has no value', 'Add one.');
    offset = match.index;
    return (match[1] ?? match[2]).replace(
      /\$[({]?(\w+)[)}]?/g,
      (_, name: string) =>
        process.env[name] ?? refuse(`the variable ${name} is not set`, 'Set it in the environment.'),
    );
  };
  const placed = (name: string): string => {
    const found = [isAbsolute(name) ? name : join(dirname(path), name), name].find((place) =>
      existsSync(place),
    );
    return (
      found ?? refuse(`cannot find '${name}'`, 'Give its path from this list, or from the current folder.')
    );
  };
  if (depth > MAX_DEPTH) refuse('file lists name each other without end', 'Remove the -f that repeats.');
  while (words.length > 0) {
    const word = take();
    const values = word.split('+').slice(2).filter(Boolean);
    if (word.startsWith('+incdir+')) into.folders.push(...values.map(placed));
    else if (word.startsWith('+define+')) into.defines.push(...values);
    else if (word.startsWith('-D')) into.defines.push(word.slice(2) || take());
    else if (word.startsWith('-I') || word === '-y') into.folders.push(placed(word.slice(2) || take()));
    else if (word === '-f' || word === '-F') readFileList(placed(take()), files, into, depth + 1);
    else if (word === '-v') into.paths.push(placed(take()));
    else if (!/^[-+]/.test(word)) into.paths.push(placed(word));
    else if (!/^(\+libext\+|-sv$|-sverilog$)/.test(word)) {
      refuse(`the option '${word}' is not known`, 'Remove it from the list.');
    }
  }
}
