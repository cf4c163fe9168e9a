import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';

// The package's entry point pulls in some 600 modules, which takes 0.4 s. It ships the same code as one
// file, but does not export that; so its version is pinned, and the file is found beside the entry point.
const entry = pathToFileURL(createRequire(import.meta.url).resolve('chevrotain'));
const chevrotain = (await import(new URL('../chevrotain.mjs', entry).href)) as typeof import('chevrotain');

export const { createToken, createTokenInstance, EmbeddedActionsParser, EOF, Lexer, tokenMatcher } =
  chevrotain;
