import { StreamScriptError, toFailure, type Failure } from '../../plan/errors.js';
import type { ScriptSpec } from '../../plan/script.js';
import { formatSize } from '../../plan/units.js';
import { codeOf, compileEntry, compileFacade, compileImport, scanCommonJs } from './compile.js';
import { openPackages, openScript } from './open-script.js';
import { cannotImport } from './refusals.js';
import { Resolver, type Found, type Request } from './resolver.js';
import { locationAt, readSource } from './source-text.js';
import {
  API_MODULE,
  writtenText,
  type ImportKind,
  type Layout,
  type ModuleFormat,
  type ModuleRecord,
  type ModuleTable,
  type Resolution,
} from './table.js';

export type { ModuleTable } from './table.js';

export interface LoaderOptions {
  /** Names to look for in the entry module, exported or not. */
  entryNames: string[];
  /** Asked, with a real path, about files beyond the script's folder and packages. */
  mayRead(path: string): boolean;
}

/** For all modules and imports together, since a script can make up imports without end. */
export const MAX_TABLE_BYTES = 64 * 2 ** 20;
const RESOLUTION_BYTES = 256;
const MAX_SPECIFIER_LENGTH = 1024;

const NAMED_IMPORT = /\b(from|import|require)[\s(]*['"`]([^'"`\n$]{1,200})['"`]/g;

const keyOf = (specifier: string, referrer: string, how: ImportKind): string => `${how}\0${referrer}\0${specifier}`;

/** Points a failure at the import that caused it, unless it has a place of its own. */
function atImport(failure: Failure, { specifier, from }: Request): Failure {
  if (failure.file !== undefined) return failure;
  const text = writtenText(from);
  const escaped = specifier.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const match = new RegExp(`(\\b(?:from|import|require)[\\s(]*)['"\`]${escaped}['"\`]`).exec(text);
  return match ? { ...failure, ...locationAt(from.id, text, match.index + match[1]!.length) } : failure;
}

/** Finds, reads and prepares a script's modules. A file is read once, when an import first resolves to it. */
export class ModuleLoader {
  readonly entry: string;
  private layout: Layout;
  private readonly modules = new Map<string, ModuleRecord>();
  private readonly byPath = new Map<string, ModuleRecord>();
  private readonly resolutions = new Map<string, Resolution>();
  private bytes = 0;

  private constructor(
    table: ModuleTable,
    private readonly mayRead: (path: string) => boolean,
  ) {
    this.entry = table.entry;
    this.layout = table.layout;
    for (const module of table.modules) this.add(module);
    for (const resolution of table.resolutions) this.remember(resolution);
  }

  static open(script: ScriptSpec, options: LoaderOptions): ModuleLoader {
    const { id, text, layout, ...file } = openScript(script, (path) => options.mayRead(path));
    const entry = { id, ...file, ...compileEntry(id, text, options.entryNames) };
    return ModuleLoader.from({ entry: id, layout, modules: [entry], resolutions: [] }, options);
  }

  /**
   * Serves exactly what the first loader saw, even if files have changed or are on another machine;
   * reads the disk only for what the table lacks.
   */
  static from(table: ModuleTable, options: Pick<LoaderOptions, 'mayRead'>): ModuleLoader {
    return new ModuleLoader(table, (path) => options.mayRead(path));
  }

  /** An `import` gives the id of an ES module, a `require` that of a CommonJS one; either may give API_MODULE. */
  resolve(specifier: string, referrer: string, how: ImportKind): string {
    if (specifier === API_MODULE) return API_MODULE;
    if (specifier.length > MAX_SPECIFIER_LENGTH || specifier.includes('\0')) {
      const hint = `A name has at most ${MAX_SPECIFIER_LENGTH} characters, none of them NUL.`;
      throw cannotImport(specifier.slice(0, 60).replaceAll('\0', '\\0'), 'it is not a module name', hint);
    }
    // Code made by eval() belongs to no module, and imports as the entry does.
    const from = this.modules.get(referrer) ?? this.modules.get(this.entry)!;
    const { outcome } = this.resolutions.get(keyOf(specifier, from.id, how)) ?? this.attempt({ specifier, from, how });
    if (typeof outcome === 'string') return outcome;
    throw StreamScriptError.from(outcome);
  }

  /** Takes `entry` or an id that `resolve` gave. CommonJS code is a function expression. */
  load(id: string): { format: ModuleFormat; code: string } {
    const module = this.modules.get(id);
    if (!module) throw cannotImport(id.slice(0, 200), 'no import has led to it', 'Import it by its path.');
    return { format: module.format, code: codeOf(module) };
  }

  /** Adds text that a session was given, for its imports to start from and its errors to point into. */
  define(module: ModuleRecord): void {
    if (!this.modules.has(module.id)) this.add(module);
  }

  addPackage(path: string, cwd: string): void {
    this.layout = { ...this.layout, packages: openPackages({ packages: [path], cwd }, this.layout.packages) };
  }

  /** Reads what the modules import by name and have not asked for yet, for a machine that does not have the files. */
  readAhead(): void {
    for (const module of this.modules.values()) {
      for (const [, word, specifier] of module.body.matchAll(NAMED_IMPORT)) {
        try {
          this.resolve(specifier!, module.id, word === 'require' ? word : 'import');
        } catch (error) {
          // It fails in its turn, if it is an import at all and is ever reached.
          if (!(error instanceof StreamScriptError)) throw error;
        }
      }
    }
  }

  table(): ModuleTable {
    const { entry, layout } = this;
    return { entry, layout, modules: [...this.modules.values()], resolutions: [...this.resolutions.values()] };
  }

  private attempt(request: Request): Resolution {
    const { specifier, from, how } = request;
    this.reserve(0);
    let outcome: Resolution['outcome'];
    try {
      outcome = this.link(request);
    } catch (error) {
      if (!(error instanceof StreamScriptError)) throw error;
      outcome = atImport(toFailure(error), request);
    }
    return this.remember({ specifier, referrer: from.id, how, outcome });
  }

  private link(request: Request): string {
    const found = new Resolver(this.layout, this.mayRead, request).resolve();
    const module = this.byPath.get(found.path) ?? this.read(found, request.how);
    if (module.format === 'commonjs') return request.how === 'import' ? this.facadeOf(module) : module.id;
    if (request.how === 'import') return module.id;
    throw cannotImport(request.specifier, `require() cannot load the ES module ${module.id}`, 'Use import for it.');
  }

  private read({ name, ...file }: Found, how: ImportKind): ModuleRecord {
    let id = name;
    for (let copy = 2; this.modules.has(id); copy++) id = name.replace(/(\.\w+)?$/, `~${copy}$1`);
    const text = readSource(id, file.path);
    this.reserve(text.length);
    return this.add({ id, ...file, ...compileImport(id, text, how) });
  }

  private facadeOf(module: ModuleRecord): string {
    const id = `${module.id}?import`;
    if (!this.modules.has(id)) this.add({ id, ...compileFacade(module.id, this.exportsOf(module)) });
    return id;
  }

  private exportsOf(module: ModuleRecord): Set<string> {
    const names = new Set<string>();
    const sources = new Set([module]);
    for (const source of sources) {
      const { exports = [], reexports = [] } = (source.generated ? undefined : scanCommonJs(source.body)) ?? {};
      for (const name of exports) names.add(name);
      for (const specifier of reexports) {
        try {
          const next = this.modules.get(this.resolve(specifier, source.id, 'require'));
          if (next) sources.add(next);
        } catch (error) {
          // The require() fails in its turn, if it is ever reached.
          if (!(error instanceof StreamScriptError)) throw error;
        }
      }
    }
    return names;
  }

  private add(module: ModuleRecord): ModuleRecord {
    this.modules.set(module.id, module);
    if (module.path !== undefined) this.byPath.set(module.path, module);
    this.bytes += module.head.length + writtenText(module).length;
    return module;
  }

  private remember(resolution: Resolution): Resolution {
    this.resolutions.set(keyOf(resolution.specifier, resolution.referrer, resolution.how), resolution);
    this.bytes += RESOLUTION_BYTES + JSON.stringify(resolution).length;
    return resolution;
  }

  private reserve(bytes: number): void {
    if (this.bytes + bytes <= MAX_TABLE_BYTES) return;
    throw new StreamScriptError('SIZE_LIMIT', `the script imports more than ${formatSize(MAX_TABLE_BYTES)} in all`, {
      hint: 'Import only the parts of a package that it needs, and read data through a source.',
    });
  }
}
