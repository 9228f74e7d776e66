export const sandboxModes = ['auto', 'required', 'off'] as const;
export type SandboxMode = (typeof sandboxModes)[number];

/** What the service keeps from its sandboxes, and what it adds to them. */
export interface SandboxPaths {
  /** These stay hidden even where they lie inside a folder that a sandbox sees. */
  privatePaths: string[];
  /** The programs that workers start, wherever they are installed. */
  programs: string[];
  /** The fonts and the colour profile that the operator has named for workers. */
  operatorPaths?: string[];
}

/** A kind of sandbox that works on this machine. */
export interface Sandbox extends SandboxPaths {
  kind: 'bubblewrap' | 'landlock';
  /** The path of bwrap, or of Perl. */
  launcher: string;
  /** The version of the kernel's Landlock interface. */
  landlockAbi?: number;
  /** Holds the folder of each process. Job files on the same file system are linked and not copied. */
  directory?: string;
}

/** What a hosted worker gets beyond the program files and its task. */
export interface Grants {
  network?: boolean;
  readable?: string[];
  writable?: string[];
}

/** All that one process may reach. */
export interface Policy {
  network: boolean;
  /** Real paths, none of which lies inside another. */
  readable: string[];
  /** Folders whose names it may list, although some of their content is hidden. */
  listable: string[];
  /** The symbolic links through which readable paths are known. */
  links: { path: string; target: string }[];
  writable: string[];
  /** Its temporary folder, which is one of the writable ones. */
  temporary?: string;
  cwd: string;
}
