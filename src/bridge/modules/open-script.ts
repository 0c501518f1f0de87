import { basename, dirname, resolve } from 'node:path';
import { StreamScriptError } from '../../plan/errors.js';
import { nearest } from '../../plan/nearest.js';
import type { ScriptSpec } from '../../plan/script.js';
import { EXTENSIONS, extensionOf } from './compile.js';
import { Finder, isWithin, kindOf, namesIn, realPath, relativeName } from './files.js';
import { checkSize, normalize, readSource } from './source-text.js';
import type { Layout, Package } from './table.js';

export interface OpenScript {
  id: string;
  path?: string;
  text: string;
  layout: Layout;
}

function missing(what: string, given: string, cwd: string, hint: string): StreamScriptError {
  const path = resolve(cwd, given);
  const similar = nearest(basename(path), namesIn(dirname(path)));
  return new StreamScriptError('IO_ERROR', `cannot find the ${what} ${given}: no such file or folder`, {
    hint: similar && similar !== basename(path) ? `Did you mean ${similar}?\n${hint}` : hint,
  });
}

/** Gives `known` and the new ones. */
export function openPackages(
  { packages, cwd }: Pick<ScriptSpec, 'packages' | 'cwd'>,
  known: Package[] = [],
): Package[] {
  const byName = new Map(known.map((each) => [each.name, each]));
  for (const given of packages) {
    const path = resolve(cwd, given);
    const kind = kindOf(path);
    if (!kind) {
      const hint = 'Words after the script name its packages. Arguments for the script go after a lone "-".';
      throw missing('package', given, cwd, hint);
    }
    const found = { name: basename(path), path: realPath(path), isFolder: kind === 'folder' };
    if ((byName.get(found.name) ?? found).path !== found.path) {
      throw new StreamScriptError('INVALID_OPTION', `two packages are named ${found.name}`, {
        hint: 'A package is imported by its base name. Rename one, or give the folder that holds it.',
      });
    }
    byName.set(found.name, found);
  }
  return [...byName.values()];
}

function mainOf(given: string, folder: string, mayRead: (path: string) => boolean): string {
  const finder = new Finder((real) => isWithin(folder, real) || mayRead(real));
  const manifest = finder.manifest(folder, given);
  const main = typeof manifest?.main === 'string' ? manifest.main : undefined;
  const found =
    main === undefined
      ? manifest && finder.file(resolve(folder, 'index'))
      : (finder.file(resolve(folder, main)) ?? finder.file(resolve(folder, main, 'index')));
  if (found) return realPath(found);
  const reason =
    main === undefined
      ? 'has no package.json that names "main"'
      : `has no ${main}, which its package.json names as "main"`;
  throw new StreamScriptError('IO_ERROR', `the folder ${given} ${reason}`, {
    hint: 'Give the script file itself, or name a file inside the folder in its package.json: { "main": "job.js" }.',
  });
}

/** Finds and reads the entry module, and finds the packages. */
export function openScript(script: ScriptSpec, mayRead: (path: string) => boolean): OpenScript {
  if (script.source !== undefined) {
    const id = basename(script.path) || 'script.js';
    checkSize(id, Buffer.byteLength(script.source));
    return {
      id,
      text: normalize(script.source),
      layout: { packages: openPackages(script), linksNeedGrant: script.linksNeedGrant },
    };
  }
  const given = realPath(resolve(script.cwd, script.path));
  const kind = kindOf(given);
  if (!kind) throw missing('script', script.path, script.cwd, 'A relative path starts at the working directory.');
  const folder = kind === 'folder' ? given : dirname(given);
  const path = kind === 'folder' ? mainOf(script.path, folder, mayRead) : given;
  const id = isWithin(folder, path) ? relativeName(folder, path) : basename(path);
  const extension = extensionOf(id);
  if (extension === '.json' || (extension !== '' && !EXTENSIONS.includes(extension))) {
    throw new StreamScriptError('INVALID_OPTION', `${id} is not a script`, {
      hint: 'A script is JavaScript or TypeScript, in a .js, .mjs or .ts file.',
    });
  }
  return {
    id,
    path,
    text: readSource(id, path),
    layout: { folder, packages: openPackages(script), linksNeedGrant: script.linksNeedGrant },
  };
}
