package xattr

import (
	"encoding/hex"
	"strings"
	"testing"
)

// The values are those that setcap 2.66 writes, and the texts those that getcap prints.
var capabilityCases = []struct{ text, value, printed string }{
	{"cap_net_raw+ep", "0100000200200000000000000000000000000000", "cap_net_raw=ep"},
	{"CAP_NET_RAW,cap_net_admin=p", "0000000200300000000000000000000000000000", "cap_net_admin,cap_net_raw=p"},
	{"cap_bpf=eip cap_chown+ei", "0100000200000000010000008000000080000000", "cap_bpf=eip cap_chown+ei"},
	{"=ep cap_sys_admin-ep", "01000002ffffdfff00000000ff01000000000000", "=ep cap_sys_admin-ep"},
	{"all=p 13=i", "00000002ffdfffff00200000ff01000000000000", "=p cap_net_raw+i-p"},
	{"cap_kill=ip-i", "0000000220000000000000000000000000000000", "cap_kill=p"},
	{"=", "0000000200000000000000000000000000000000", "="},
}

func TestCapabilityTextAndBytes(t *testing.T) {
	for _, c := range capabilityCases {
		parsed, err := ParseCapabilities(c.text)
		if got := hex.EncodeToString([]byte(parsed.Encode())); err != nil || got != c.value {
			t.Errorf("%q: got %s, %v, want %s", c.text, got, err, c.value)
		}
		if decoded, err := DecodeCapabilities(parsed.Encode()); err != nil || decoded.String() != c.printed {
			t.Errorf("%q prints as %q, %v, want %q", c.text, decoded, err, c.printed)
		}
	}
}

func TestCapabilityVersions(t *testing.T) {
	for value, want := range map[string]Capabilities{
		"010000010020000001000000":                         {Permitted: 1 << 13, Inheritable: 1, Effective: true},
		"0100000300200000000000000000000000000000a0860100": {Permitted: 1 << 13, Effective: true, RootID: 100000},
	} {
		raw, _ := hex.DecodeString(value)
		if got, err := DecodeCapabilities(string(raw)); err != nil || got != want {
			t.Errorf("%s: got %+v, %v", value, got, err)
		}
	}
	for _, value := range []string{"", "01000002", "010000020020000001000000", "0200000200200000000000000000000000000000"} {
		raw, _ := hex.DecodeString(value)
		if _, err := DecodeCapabilities(string(raw)); err == nil {
			t.Errorf("%q is accepted", value)
		}
	}
}

func TestBadCapabilityText(t *testing.T) {
	for text, want := range map[string]string{
		"cap_net_raw":               "needs =, + or -",
		"net_raw+ep":                "write cap_net_raw",
		"cap_nope+ep":               "unknown capability",
		"64+p":                      "unknown capability",
		"cap_kill,+p":               "unknown capability",
		"cap_kill+":                 "must be followed",
		"cap_kill+x":                "must be followed",
		"+ep":                       "need a list",
		"cap_kill+p=e":              "directly after",
		"cap_kill+ep cap_net_raw+p": "one effective flag",
	} {
		if _, err := ParseCapabilities(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzCapabilities(f *testing.F) {
	for _, c := range capabilityCases {
		value, _ := hex.DecodeString(c.value)
		f.Add(c.text)
		f.Add(string(value))
	}
	f.Fuzz(func(t *testing.T, input string) {
		c, err := DecodeCapabilities(input)
		if err != nil {
			if c, err = ParseCapabilities(input); err != nil {
				return
			}
		}
		if again, err := DecodeCapabilities(c.Encode()); err != nil || again != c {
			t.Errorf("%+v decodes as %+v, %v", c, again, err)
		}
		c.RootID, c.Effective = 0, c.Effective && c.Permitted|c.Inheritable != 0 // the text has no place for these
		if again, err := ParseCapabilities(c.String()); err != nil || again != c {
			t.Errorf("%+v prints as %q, which reads as %+v, %v", c, c, again, err)
		}
	})
}
