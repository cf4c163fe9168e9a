import type { Source } from '../../support/diagnostics.ts';
import { readYamlFile } from '../../support/yaml-file.ts';
import { assembleDesign } from './assemble.ts';
import type { Design } from './design.ts';
import { designSchema } from './schema.ts';
import { verifyDesign } from './verify.ts';

/** Reads and verifies a design file. One error lists every problem of a kind. */
export function readDesign(source: Source): Design {
  const { data, locate, refuse } = readYamlFile(source, designSchema, {
    noun: 'design',
    firstLine: 'kensa: 1',
  });
  const { design, problems } = assembleDesign(data, locate);
  refuse(problems);
  refuse(verifyDesign(design));
  return design;
}
