// The system calls that a sandboxed process may not make, as a seccomp filter in classic BPF.
import { constants } from 'node:os';
import type { Sandbox } from './types.js';

/** The file descriptor from which a launcher reads the filter. */
export const seccompFd = 4;

/** The number of each call on x64 and on arm64, which lacks some old ones. */
// prettier-ignore
const numbers = {
  socket: [41, 198], socketpair: [53, 199], connect: [42, 203], bind: [49, 200], listen: [50, 201], accept: [43, 202],
  io_uring_setup: [425, 425], bpf: [321, 280], perf_event_open: [298, 241], userfaultfd: [323, 282],
  add_key: [248, 217], request_key: [249, 218], keyctl: [250, 219],
  ptrace: [101, 117], process_vm_readv: [310, 270], process_vm_writev: [311, 271], prlimit64: [302, 261],
  setsid: [112, 157], setpgid: [109, 154], inotify_add_watch: [254, 27], fanotify_init: [300, 262],
  shmget: [29, 194], shmat: [30, 196], shmctl: [31, 195], semget: [64, 190], semop: [65, 193], semctl: [66, 191],
  semtimedop: [220, 192], msgget: [68, 186], msgsnd: [69, 189], msgrcv: [70, 188], msgctl: [71, 187],
  open: [2], openat: [257, 56], openat2: [437, 437], truncate: [76, 45],
  chmod: [90], fchmod: [91, 52], fchmodat: [268, 53], fchmodat2: [452, 452],
  chown: [92], fchown: [93, 55], lchown: [94], fchownat: [260, 54],
  setxattr: [188, 5], lsetxattr: [189, 6], fsetxattr: [190, 7], setxattrat: [463, 463],
  removexattr: [197, 14], lremovexattr: [198, 15], fremovexattr: [199, 16], removexattrat: [466, 466],
  prctl: [157, 167], capset: [126, 91], seccomp: [317, 277],
} satisfies Record<string, [x64: number, arm64?: number]>;

type Call = keyof typeof numbers;

const architectures: Partial<Record<string, { column: number; auditArch: number }>> = {
  x64: { column: 0, auditArch: 0xc000003e },
  arm64: { column: 1, auditArch: 0xc00000b7 },
};
const architecture = architectures[process.arch];

export const systemCallNumber = (call: Call): number | undefined => architecture && numbers[call][architecture.column];

const allow = 0x7fff0000;
const endThread = 0;
const failWith = (errno: number): number => 0x50000 + errno;
const deny = failWith(constants.errno.EACCES);
const notImplemented = failWith(constants.errno.ENOSYS);
const skip = failWith(0);

/** The first rule that matches a call decides it. A call that matches none is allowed. */
interface Rule {
  calls: Call[];
  when?: { argument: number; mask?: number; oneOf: number[] };
  action: number;
}

const family = { unix: 1, inet: 2, inet6: 10, netlink: 16 };
const socketsOnly = (oneOf: number[]): Rule[] => [
  { calls: ['socket'], when: { argument: 0, oneOf }, action: allow },
  { calls: ['socket'], action: deny },
];

/** No namespace covers the user's keyrings, and io_uring would open sockets past this filter. */
const kernelRule: Rule = {
  calls: ['io_uring_setup', 'bpf', 'perf_event_open', 'userfaultfd', 'add_key', 'request_key', 'keyctl'],
  action: notImplemented,
};

/** A network namespace does not confine every family: a vsock would reach the host of a virtual machine. */
const bubblewrapRules = [kernelRule, ...socketsOnly(Object.values(family))];

/** O_TRUNC without write access, which Landlock before version 3 lets empty any file. */
const truncatesUnchecked = { mask: 0o1003, oneOf: [0o1000, 0o1003] };

/** What Landlock itself leaves open. */
const landlockRules: Rule[] = [
  kernelRule,
  { calls: ['ptrace', 'process_vm_readv', 'process_vm_writev', 'inotify_add_watch', 'fanotify_init'], action: deny },
  { calls: ['shmget', 'shmat', 'shmctl', 'semget', 'semop', 'semctl', 'semtimedop'], action: deny },
  { calls: ['msgget', 'msgsnd', 'msgrcv', 'msgctl'], action: deny },
  { calls: ['prlimit64'], when: { argument: 0, oneOf: [0] }, action: allow },
  { calls: ['prlimit64', 'truncate'], action: deny },
  { calls: ['open'], when: { argument: 1, ...truncatesUnchecked }, action: deny },
  { calls: ['openat'], when: { argument: 2, ...truncatesUnchecked }, action: deny },
  { calls: ['openat2'], action: notImplemented },
  // These would work on any file of the user's. They report success, since copying a file fails otherwise.
  { calls: ['chmod', 'fchmod', 'fchmodat', 'fchmodat2', 'chown', 'fchown', 'lchown', 'fchownat'], action: skip },
  { calls: ['setxattr', 'lsetxattr', 'fsetxattr', 'setxattrat'], action: skip },
  { calls: ['removexattr', 'lremovexattr', 'fremovexattr', 'removexattrat'], action: skip },
  // A datagram socket, even one of a pair, can send to any address without connecting. The others are stream types.
  { calls: ['socketpair'], when: { argument: 1, mask: 0xf, oneOf: [1, 5] }, action: allow },
  { calls: ['socketpair'], action: deny },
];

/** A Unix socket could reach the database or a container engine, which trust the user. */
const onlineRules = socketsOnly([family.inet, family.inet6, family.netlink]);

const offlineRules: Rule[] = [
  // LibreOffice does not start unless it can listen on a Unix socket. It gets one that is never bound, and its
  // listening thread ends at once: after an error that thread would sleep, and delay the exit by up to a second.
  { calls: ['socket'], when: { argument: 1, mask: 0xf, oneOf: [0, 2, 3, 4, 5, 6, 10] }, action: deny },
  ...socketsOnly([family.unix]),
  { calls: ['bind', 'listen'], action: skip },
  { calls: ['accept'], action: endThread },
  { calls: ['connect'], action: deny },
  // Every process stays in the group that the watchdog kills.
  { calls: ['setsid', 'setpgid'], action: deny },
];

type Instruction = [code: number, skipIfTrue: number, skipIfFalse: number, operand: number];

/** The offsets in `struct seccomp_data`. An argument's lower half comes first on both architectures. */
const field = { call: 0, architecture: 4, argument: (index: number) => 16 + 8 * index };
const load = (offset: number): Instruction => [0x20, 0, 0, offset];
const and = (mask: number): Instruction => [0x54, 0, 0, mask];
const finish = (action: number): Instruction => [0x06, 0, 0, action];

/** Runs `body` if the loaded value is one of `values`, and skips it otherwise. */
function ifOneOf(values: number[], body: Instruction[]): Instruction[] {
  const tests = values.map((value, index): Instruction => {
    const testsLeft = values.length - 1 - index;
    return [0x15, testsLeft, testsLeft ? 0 : body.length, value];
  });
  return tests.length ? [...tests, ...body] : [];
}

function compile({ calls, when, action }: Rule): Instruction[] {
  const body = when
    ? [load(field.argument(when.argument)), and(when.mask ?? 0xffffffff), ...ifOneOf(when.oneOf, [finish(action)])]
    : [finish(action)];
  const known = calls.flatMap((call) => systemCallNumber(call) ?? []);
  return [load(field.call), ...ifOneOf(known, body)];
}

/** Undefined on a processor whose call numbers are not listed here. */
export function seccompFilter(kind: Sandbox['kind'], network: boolean): Buffer | undefined {
  if (!architecture) return undefined;
  const rules = kind === 'bubblewrap' ? bubblewrapRules : [...landlockRules, ...(network ? onlineRules : offlineRules)];
  // The 32-bit and x32 interfaces number their calls differently, so both are refused whole.
  const x32Bit = 0x40000000;
  const refuseX32 = [load(field.call), and(x32Bit), ...ifOneOf([x32Bit], [finish(notImplemented)])];
  const instructions = [
    load(field.architecture),
    ...ifOneOf([architecture.auditArch], [...refuseX32, ...rules.flatMap(compile), finish(allow)]),
    finish(notImplemented),
  ];
  const filter = Buffer.alloc(instructions.length * 8);
  for (const [index, [code, skipIfTrue, skipIfFalse, operand]] of instructions.entries()) {
    filter.writeUInt16LE(code, index * 8);
    filter.writeUInt8(skipIfTrue, index * 8 + 2);
    filter.writeUInt8(skipIfFalse, index * 8 + 3);
    filter.writeUInt32LE(operand, index * 8 + 4);
  }
  return filter;
}
