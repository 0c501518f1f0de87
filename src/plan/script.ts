/** A script and the places it may import from. Paths may be relative to `cwd`. */
export interface ScriptSpec {
  /** A file, or a folder whose `package.json` names `main`. With `source`, only the name it goes by. */
  path: string;
  source?: string;
  packages: string[];
  cwd: string;
  /** A link in node_modules that leads to a workspace is followed only with a grant: it may be the service's own code. */
  linksNeedGrant?: boolean;
}

/** The functions that a script may start at, unless another is named. The first that it has is called. */
export const ENTRY_NAMES = ['get_plan', 'main'];
