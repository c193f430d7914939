package xattr

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"
)

const (
	sampleACL = "user::rw-,user:5:r--,user:1000:rwx,group::r--,group:7:-w-,mask::rw-,other::---"
	// sampleACLValue is what Linux returns after setfacl --set with sampleACL.
	sampleACLValue = "02000000" + "01000600ffffffff" + "0200040005000000" + "02000700e8030000" +
		"04000400ffffffff" + "0800020007000000" + "10000600ffffffff" + "20000000ffffffff"
)

func sampleID(name string, group bool) (uint32, error) {
	switch {
	case name == "lisa b" && !group:
		return 1000, nil
	case name == "lp" && group:
		return 7, nil
	default:
		return 0, errors.New("no such account")
	}
}

func mustParseACL(t *testing.T, text string) ACL {
	t.Helper()
	acl, err := ParseACL(text, sampleID)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return acl
}

func TestACLDialects(t *testing.T) {
	for name, text := range map[string]string{
		"numbers": sampleACL,
		"GNU tar": "user::rw-\nuser:5:r--\nuser:lisa\\040b:rwx\t#effective:rw-\ngroup::r--\ngroup:lp:-w-\nmask::rw-\nother::---\n",
		"bsdtar":  "user::rw-,group::r--,other::---,user:other:rwx:1000,user:games:r--:5,group:x:-w-:7,mask::rw-",
		"setfacl": "d:u::rw,d:u:1000:rwx,d:u:5:r,d:g::r,d:g:7:w,d:m:rw,d:o:-",
		"getfacl": "# file: a,b\r\n" + strings.ReplaceAll(sampleACL, ",", "\r\n"),
	} {
		acl := mustParseACL(t, text)
		if got := hex.EncodeToString([]byte(acl.Encode())); got != sampleACLValue || acl.String() != sampleACL {
			t.Errorf("%s: got %s, %s", name, acl, got)
		}
	}
}

func TestACLAndMode(t *testing.T) {
	acl := mustParseACL(t, sampleACL)
	if got := acl.Mode(0o104777); got != 0o104660 {
		t.Errorf("the mode with the ACL is %o", got)
	}
	if got := acl.ModeWithout(0o104660); got != 0o104640 {
		t.Errorf("the mode without the ACL is %o", got)
	}
	if got := acl.Chmod(0o711).String(); got != "user::rwx,user:5:r--,user:1000:rwx,group::r--,group:7:-w-,mask::--x,other::--x" {
		t.Errorf("after chmod: %s", got)
	}
	if got := mustParseACL(t, "u::r,u:1:x,g::r,o::r").String(); !strings.Contains(got, "mask::r-x") {
		t.Errorf("the mask that is worked out: %s", got)
	}
	if acl.IsMinimal() || !mustParseACL(t, "u::r,g::r,o::r").IsMinimal() {
		t.Error("IsMinimal is wrong")
	}
}

func TestBadACLs(t *testing.T) {
	const base = "u::r,g::r,o::r,"
	var long strings.Builder
	for id := range maxACLEntries {
		fmt.Fprintf(&long, "u:%d:r,", id)
	}
	for text, want := range map[string]string{
		"u::r,g::r":             "needs the entries",
		base + "u::w":           "repeated",
		base + "u:1:r,u:1:w":    "repeated",
		base + "u:nobody:r":     "no such account",
		base + "u:4294967295:r": "no one can have",
		base + "u:4294967296:r": "32-bit",
		base + "u:1:rwz":        "permissions",
		base + "m:1:r":          "takes no name",
		"owner@:rwxp::allow":    "unknown kind",
		base + long.String():    "limit of 8191",
	} {
		if _, err := ParseACL(text, sampleID); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	for _, value := range []string{"", "01000000", sampleACLValue[:20], sampleACLValue[:24], sampleACLValue + "01000600ffffffff"} {
		raw, _ := hex.DecodeString(value)
		if _, err := DecodeACL(string(raw)); err == nil {
			t.Errorf("%q is accepted", value)
		}
	}
}

func FuzzACL(f *testing.F) {
	value, _ := hex.DecodeString(sampleACLValue)
	f.Add(string(value))
	f.Add(sampleACL)
	f.Add("user::rw-\nuser:lisa\\040b:rwx:1\t#effective:rw-\ngroup::r--\nother:---\n")
	f.Fuzz(func(t *testing.T, input string) {
		acl, err := DecodeACL(input)
		if err != nil {
			if acl, err = ParseACL(input, sampleID); err != nil {
				return
			}
		}
		if again, err := DecodeACL(acl.Encode()); err != nil || again.String() != acl.String() {
			t.Errorf("%s decodes as %s, %v", acl, again, err)
		}
		if with := acl.Mode(0); acl.ModeWithout(with)&^with != 0 {
			t.Errorf("dropping %s widens access", acl)
		}
		if mode := acl.Chmod(0o751).Mode(0o751); mode != 0o751 {
			t.Errorf("%s after chmod 751 has the mode %o", acl, mode)
		}
	})
}

func TestDenies(t *testing.T) {
	for text, want := range map[string]bool{
		"u::rw-,g::r--,o::r--":                false,
		"u::rw-,u:9:rw-,g::r--,m::rw-,o::r--": false,
		"u::rw-,u:9:---,g::---,m::r--,o::r--": true,
		"u::rw-,u:9:r--,g::rw-,m::rw-,o::---": true, // if the user is in the owning group
		"u::rw-,g::rw-,g:9:r--,m::rw-,o::---": false,
		"u::rw-,g::r--,g:9:---,m::r--,o::r--": true,
		"u::rwx,u:9:rwx,g::r--,m::r--,o::r-x": true, // by the mask
		"u::rw-,u:9:---,g::---,m::---,o::r--": false,
	} {
		if acl, err := ParseACL(text, nil); err != nil || acl.Denies() != want {
			t.Errorf("%s: Denies is %v, %v", text, !want, err)
		}
	}
}
