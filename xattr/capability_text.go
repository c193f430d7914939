package xattr

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// capabilityNames is indexed by capability number. "all" means these, whatever the host knows.
var capabilityNames = [...]string{
	"chown", "dac_override", "dac_read_search", "fowner", "fsetid", "kill", "setgid", "setuid",
	"setpcap", "linux_immutable", "net_bind_service", "net_broadcast", "net_admin", "net_raw",
	"ipc_lock", "ipc_owner", "sys_module", "sys_rawio", "sys_chroot", "sys_ptrace", "sys_pacct",
	"sys_admin", "sys_boot", "sys_nice", "sys_resource", "sys_time", "sys_tty_config", "mknod",
	"lease", "audit_write", "audit_control", "setfcap", "mac_override", "mac_admin", "syslog",
	"wake_alarm", "block_suspend", "audit_read", "perfmon", "bpf", "checkpoint_restore",
}

const (
	capabilityPrefix         = "cap_"
	namedCapabilities uint64 = 1<<len(capabilityNames) - 1
)

// flagSet is a choice among the effective, permitted and inheritable sets. getcap lists groups of
// capabilities in falling order of these values.
type flagSet uint8

const (
	flagEffective flagSet = 1 << iota
	flagPermitted
	flagInheritable
	allFlags = flagEffective | flagPermitted | flagInheritable
)

func (f flagSet) String() string {
	return [...]string{"", "e", "p", "ep", "i", "ei", "ip", "eip"}[f]
}

// capabilityState holds the three sets, indexed by the bit number of their flag.
type capabilityState [3]uint64

// ParseCapabilities reads setcap's syntax, such as "cap_net_raw,cap_net_admin+ep".
func ParseCapabilities(text string) (Capabilities, error) {
	var state capabilityState
	for clause := range strings.FieldsSeq(text) {
		if err := state.apply(clause); err != nil {
			return Capabilities{}, fmt.Errorf("capabilities %q: %w", text, err)
		}
	}
	effective, permitted, inheritable := state[0], state[1], state[2]
	if effective != 0 && (permitted|inheritable)&^effective != 0 {
		return Capabilities{}, fmt.Errorf("capabilities %q: a file has one effective flag: give e to all of them or to none", text)
	}
	return Capabilities{Permitted: permitted, Inheritable: inheritable, Effective: effective != 0}, nil
}

// apply carries out one clause: a list of capabilities, then operators, each with its flags.
func (s *capabilityState) apply(clause string) error {
	const operators = "=+-"
	at := strings.IndexAny(clause, operators)
	if at < 0 {
		return fmt.Errorf("%q needs =, + or - and flags, as in cap_net_raw+ep", clause)
	}
	list, actions := clause[:at], clause[at:]
	if list == "" {
		if strings.ContainsAny(actions, "+-") {
			return errors.New("+ and - need a list of capabilities before them")
		}
		list = "all"
	}
	mask, err := parseCapabilityList(list)
	if err != nil {
		return err
	}
	if strings.Contains(actions[1:], "=") {
		return errors.New("= must come directly after the list of capabilities")
	}
	for actions != "" {
		operator, letters := actions[0], actions[1:]
		actions = ""
		if next := strings.IndexAny(letters, operators); next >= 0 {
			letters, actions = letters[:next], letters[next:]
		}
		if strings.Trim(letters, "eip") != "" || letters == "" && operator != '=' {
			return fmt.Errorf("%c must be followed by the flags e, i or p, not %q", operator, letters)
		}
		for i, letter := range "epi" {
			switch given := strings.ContainsRune(letters, letter); {
			case given && operator != '-':
				s[i] |= mask
			case given || operator == '=':
				s[i] &^= mask
			}
		}
	}
	return nil
}

func parseCapabilityList(list string) (uint64, error) {
	var mask uint64
	for name := range strings.SplitSeq(strings.ToLower(list), ",") {
		short, prefixed := strings.CutPrefix(name, capabilityPrefix)
		index := slices.Index(capabilityNames[:], short)
		number, err := strconv.ParseUint(name, 0, 6)
		switch {
		case name == "all":
			mask |= namedCapabilities
		case err == nil:
			mask |= 1 << number
		case index >= 0 && prefixed:
			mask |= 1 << index
		case index >= 0:
			return 0, fmt.Errorf("unknown capability %q: write %s%s", name, capabilityPrefix, name)
		default:
			return 0, fmt.Errorf("unknown capability %q", name)
		}
	}
	return mask, nil
}

// String returns the text that getcap -n prints, such as "cap_net_raw=ep".
func (c Capabilities) String() string {
	groups := c.groups()
	var base flagSet // the flags of most named capabilities, which the text starts from
	for flags, mask := range groups {
		if bits.OnesCount64(mask&namedCapabilities) > bits.OnesCount64(groups[base]&namedCapabilities) {
			base = flagSet(flags)
		}
	}

	clauses := []string{"=" + base.String()}
	for flags := allFlags; flags <= allFlags; flags-- {
		mask := groups[flags] & namedCapabilities
		switch {
		case mask == 0 || flags == base:
		case clauses[0] == "=":
			clauses[0] = capabilityList(mask) + "=" + flags.String()
		default:
			clauses = append(clauses, capabilityList(mask)+flagChange("+", flags&^base)+flagChange("-", base&^flags))
		}
	}
	for flags := allFlags; flags > 0; flags-- {
		if mask := groups[flags] &^ namedCapabilities; mask != 0 {
			clauses = append(clauses, capabilityList(mask)+flagChange("+", flags))
		}
	}
	if c.RootID != 0 {
		clauses = append(clauses, fmt.Sprintf("[rootid=%d]", c.RootID))
	}
	return strings.Join(clauses, " ")
}

// groups returns, for each choice of flags, the capabilities that have exactly those.
func (c Capabilities) groups() (groups [allFlags + 1]uint64) {
	var effective flagSet
	if c.Effective {
		effective = flagEffective
	}
	groups[0] = ^(c.Permitted | c.Inheritable)
	groups[effective|flagPermitted] = c.Permitted &^ c.Inheritable
	groups[effective|flagInheritable] = c.Inheritable &^ c.Permitted
	groups[effective|flagPermitted|flagInheritable] = c.Permitted & c.Inheritable
	return groups
}

func flagChange(operator string, flags flagSet) string {
	if flags == 0 {
		return ""
	}
	return operator + flags.String()
}

func capabilityList(mask uint64) string {
	var names []string
	for ; mask != 0; mask &= mask - 1 {
		if number := bits.TrailingZeros64(mask); number < len(capabilityNames) {
			names = append(names, capabilityPrefix+capabilityNames[number])
		} else {
			names = append(names, strconv.Itoa(number))
		}
	}
	return strings.Join(names, ",")
}
