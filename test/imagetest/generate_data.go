package imagetest

import (
	"encoding/binary"
	"fmt"
	"strings"
)

func (g *generator) data(size int) []byte { return pick(g, g.text, g.text, g.noise, g.mixed)(size) }

func (g *generator) noise(size int) []byte {
	data := make([]byte, 0, size+8)
	for len(data) < size {
		data = binary.LittleEndian.AppendUint64(data, g.Uint64())
	}
	return data[:size]
}

var words = strings.Fields("the a of inode block label kernel mount cluster fragment directory return if else { } ( ) ; = 0 1 error")

func (g *generator) text(size int) []byte {
	data := make([]byte, 0, size+16)
	for len(data) < size {
		data = append(append(data, pick(g, words...)...), pick[byte](g, ' ', ' ', ' ', '\n', byte('a'+g.IntN(26))))
	}
	return data[:size]
}

// mixed returns stretches of text, noise, zeros and earlier bytes.
func (g *generator) mixed(size int) []byte {
	data := make([]byte, 0, size)
	zeros := func(size int) []byte { return make([]byte, size) }
	earlier := func(size int) []byte {
		start := g.IntN(len(data) + 1)
		return data[start:min(start+size, len(data))]
	}
	for len(data) < size {
		length := min(size-len(data), 1+g.IntN(size/3+1))
		data = append(data, pick(g, g.text, g.text, g.noise, zeros, earlier)(length)...)
	}
	return data
}

// xattrs gives an entry what any file system that has xattrs can hold.
func (g *generator) xattrs(e *Entry) {
	e.Xattrs = make(map[string]string)
	if g.IntN(8) > 0 {
		e.Xattrs[selinuxName] = "system_u:object_r:" + pick(g, "usr_t", "usr_t", "etc_t", "bin_t", fmt.Sprint("rare_", g.IntN(50), "_t")) + ":s0\x00"
	}
	if g.IntN(10) == 0 {
		e.Xattrs[pick(g, "trusted.note", "security.note")] = string(g.data(g.IntN(70)))
	}
	if kind := e.Type(); kind != Regular && kind != Directory {
		return
	}
	for g.IntN(6) == 0 && len(e.Xattrs) < 6 {
		name := pick(g, "user.a", "user.ab", "user.a=b%", "user.mime_type", "user.\xff", "user."+strings.Repeat("x", 250))
		e.Xattrs[name] = pick(g, "", "y", "line\nNUL\x00", strings.Repeat("shared", 30), string(g.data(g.IntN(300))))
	}
	if g.IntN(40) == 0 {
		g.addACLs(e)
	}
}

// netRawCapability is cap_net_raw+ep.
const netRawCapability = "\x01\x00\x00\x02\x00\x20\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"

const (
	aclHeaderSize  = 4
	aclEntrySize   = 8
	aclOwningGroup = 4
)

// addACLs gives an entry an access ACL that agrees with its mode, and a directory a default one too.
func (g *generator) addACLs(e *Entry) {
	const noID = 1<<32 - 1
	acl := binary.LittleEndian.AppendUint32(nil, 2)
	for i, entry := range [][2]uint32{
		{e.Mode >> 6, noID}, {g.Uint32(), 54321}, {g.Uint32(), noID}, {g.Uint32(), 70000}, {e.Mode >> 3, noID}, {e.Mode, noID},
	} {
		// The tags are the owner, a user, the owning group, a group, the mask and others.
		acl = binary.LittleEndian.AppendUint32(acl, 1<<i|entry[0]&7<<16)
		acl = binary.LittleEndian.AppendUint32(acl, entry[1])
	}
	e.Xattrs[accessACLName] = string(acl)
	if e.Type() == Directory {
		e.Xattrs[defaultACLName] = string(acl)
	}
}
