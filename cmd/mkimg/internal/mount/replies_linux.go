package mount

import (
	"unsafe"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// The requests that have an answer here. Any other gets ENOSYS, and the kernel never sends it again:
// for OPEN and OPENDIR that means that files need no opening.
const (
	opLookup      = 1
	opForget      = 2
	opGetAttr     = 3
	opReadlink    = 5
	opRead        = 15
	opStatFs      = 17
	opGetXattr    = 22
	opListXattr   = 23
	opInit        = 26
	opReadDir     = 28
	opAccess      = 34
	opInterrupt   = 36
	opBatchForget = 42
	opReadDirPlus = 44
	opLseek       = 46
)

const replyHeaderSize = unsafe.Sizeof(fuse.OutHeader{})

// as returns the structure with which a message starts.
func as[T any](message []byte) *T { return (*T)(unsafe.Pointer(&message[0])) }

// replyShape returns the room that go-fuse wants for the parts of a reply:
//
//	| OutHeader | a structure that depends on the request | data |
func replyShape(request []byte) (structure, data uintptr, known bool) {
	switch as[fuse.InHeader](request).Opcode {
	case opLookup:
		structure = unsafe.Sizeof(fuse.EntryOut{})
	case opGetAttr:
		structure = unsafe.Sizeof(fuse.AttrOut{})
	case opStatFs:
		structure = unsafe.Sizeof(fuse.StatfsOut{})
	case opInit:
		structure = unsafe.Sizeof(fuse.InitOut{})
	case opLseek:
		structure = unsafe.Sizeof(fuse.LseekOut{})
	case opReadlink:
		data = unix.PathMax
	case opRead, opReadDir, opReadDirPlus:
		data = uintptr(as[fuse.ReadIn](request).Size)
	case opGetXattr, opListXattr:
		data = uintptr(as[fuse.GetXAttrIn](request).Size)
		if data == 0 { // only the size is asked for
			structure = unsafe.Sizeof(fuse.GetXAttrOut{})
		}
	case opAccess, opForget, opBatchForget:
	default:
		return 0, 0, false
	}
	return structure, min(data, largestRead), true
}

// reply returns the answer to a request, which it puts together in out. A few requests have none.
func (c *connection) reply(request, out []byte) []byte {
	in, header := as[fuse.InHeader](request), as[fuse.OutHeader](out)
	structure, data, known := replyShape(request)
	*header = fuse.OutHeader{Length: uint32(replyHeaderSize), Status: -int32(unix.ENOSYS), Unique: in.Unique}
	switch {
	case in.Opcode == opGetXattr && c.files.options.Trace == nil:
		c.getXattr(request, out)
	case known:
		parts, body := append(make([][]byte, 0, 3), out[:replyHeaderSize]), out[replyHeaderSize:]
		if structure > 0 {
			clear(body[:structure])
			parts = append(parts, body[:structure])
		}
		if data > 0 {
			parts = append(parts, body[structure:][:data])
		}
		if _, status := c.protocol.HandleRequest([][]byte{request}, parts); status != fuse.OK {
			header.Status = -int32(status)
		}
	}
	// Every request ends soon, so there is nothing to interrupt.
	if in.Opcode == opForget || in.Opcode == opBatchForget || in.Opcode == opInterrupt {
		return nil
	}
	return out[:header.Length]
}

// getXattr is HandleRequest without its allocations, for nine in ten of the requests of ls -l.
//
//	request: | GetXAttrIn | name | NUL |
func (c *connection) getXattr(request, out []byte) {
	in, header, body := as[fuse.GetXAttrIn](request), as[fuse.OutHeader](out), out[replyHeaderSize:]
	name := request[unsafe.Sizeof(*in) : len(request)-1]
	size, status := c.files.GetXAttr(nil, &in.InHeader, string(name), body[:min(in.Size, largestRead)])
	switch {
	case in.Size == 0 && (status == fuse.OK || status == fuse.ERANGE):
		*as[fuse.GetXAttrOut](body) = fuse.GetXAttrOut{Size: size}
		size, status = uint32(unsafe.Sizeof(fuse.GetXAttrOut{})), fuse.OK
	case status != fuse.OK:
		size = 0
	}
	header.Length, header.Status = uint32(replyHeaderSize)+size, -int32(status)
}
