import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';

export type Files = Record<string, Uint8Array>;

/** The files below a folder, in order, by their names in an archive. A folder's name is given to `wanted` with a slash. */
export async function readFolder(folder: string, prefix = '', wanted = (_name: string) => true): Promise<Files> {
  const entries = (await readdir(folder, { withFileTypes: true })).sort((a, b) => (a.name < b.name ? -1 : 1));
  const files: Files = {};
  for (const entry of entries) {
    const [path, name] = [join(folder, entry.name), entry.isDirectory() ? `${entry.name}/` : entry.name];
    if (!wanted(name)) continue;
    if (entry.isDirectory()) Object.assign(files, await readFolder(path, prefix + name, wanted));
    else files[prefix + name] = await readFile(path);
  }
  return files;
}
