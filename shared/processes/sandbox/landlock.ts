import { seccompFd, systemCallNumber } from './seccomp.js';
import type { Policy } from './types.js';

/** Prints the version of the kernel's Landlock interface, or -1. */
export const abiScript = 'print syscall(444, 0, 0, 1)';

// Node cannot make these system calls, and nothing may compile at install. Perl can, and every Debian image has it.
// The constants are those of linux/landlock.h, linux/prctl.h, linux/capability.h and linux/seccomp.h.
const launcherScript = String.raw`
sub check { die "Landlock launcher: $_[1]: $!\n" if $_[0] < 0; $_[0] }
my ($prctl, $capset, $seccomp) = map { $_ + 0 } splice @ARGV, 0, 3;
delete $ENV{PERL_BADLANG};

# Every file right that this kernel knows is denied unless a rule allows it. Version 6 can confine signals too.
my $abi = check(syscall(444, 0, 0, 1), 'landlock_create_ruleset');
my $known = (1 << ($abi >= 5 ? 16 : $abi >= 3 ? 15 : $abi >= 2 ? 14 : 13)) - 1;
my $attributes = pack 'QQQ', $known, 0, $abi >= 6 ? 3 : 0;
my $ruleset = check(syscall(444, $attributes, length $attributes, 0), 'landlock_create_ruleset');

my %rights = (read => 0xd, list => 0x8, device => 0x4006, write => 0x75bf);
my $rights_of_files = 0x4007;
while ((my $access = shift) ne '--') {
  sysopen my $file, shift, 0x200000 or next; # O_PATH
  my $rule = pack 'Ql', $rights{$access} & $known & (-d $file ? ~0 : $rights_of_files), fileno $file;
  check(syscall(445, $ruleset, 1, $rule, 0), 'landlock_add_rule');
}

check(syscall($prctl, 38, 1, 0, 0, 0), 'PR_SET_NO_NEW_PRIVS');
# Orphans stay in this process's tree, where the memory limit and the watchdog find them.
check(syscall($prctl, 36, 1, 0, 0, 0), 'PR_SET_CHILD_SUBREAPER');
my ($header, $no_capabilities) = (pack('Ll', 0x20080522, 0), "\0" x 24);
check(syscall($capset, $header, $no_capabilities), 'capset');
check(syscall(446, $ruleset, 0), 'landlock_restrict_self');

open my $input, '<&=', ${seccompFd} or check(-1, 'open');
binmode $input;
my $filter = do { local $/; <$input> };
close $input;
my $program = pack 'S x6 P', length($filter) / 8, $filter;
check(syscall($seccomp, 1, 4, $program), 'seccomp');

exec { $ARGV[0] } @ARGV;
check(-1, "exec $ARGV[0]");
`;

/** The rest of /proc shows the command line of every process, and the service's may hold a password. */
const procPaths = ['self', 'cpuinfo', 'meminfo', 'stat', 'version', 'sys/vm'].map((name) => `/proc/${name}`);
const devices = ['null', 'zero', 'full', 'random', 'urandom'].map((name) => `/dev/${name}`);

/** The arguments of Perl, up to the command that it is to run. */
export function landlockArguments({ readable, listable, writable }: Policy): string[] {
  const rules = { read: [...readable, ...procPaths], list: listable, device: devices, write: writable };
  return [
    ...['-e', launcherScript],
    ...(['prctl', 'capset', 'seccomp'] as const).map((name) => String(systemCallNumber(name))),
    ...Object.entries(rules).flatMap(([access, paths]) => paths.flatMap((path) => [access, path])),
    '--',
  ];
}
