package mkimg

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"runtime"

	"github.com/mkimg/mkimg/internal/base/verity"
	"github.com/mkimg/mkimg/internal/build"
)

// VerityPlacement says where a dm-verity hash tree goes.
type VerityPlacement string

// The placements.
const (
	// VeritySeparate writes IMAGE.verity and IMAGE.roothash, where systemd looks for them. Only Build can.
	VeritySeparate VerityPlacement = "separate"
	// VerityAppend puts the tree after the image, in the same file.
	VerityAppend VerityPlacement = "append"
)

// VerityOptions seal an image, so that Linux checks each block that it reads against one root hash.
type VerityOptions struct {
	// Placement is empty for an image that is not sealed.
	Placement VerityPlacement
	// Salt has up to 256 bytes. If it is nil it comes from the image; if it is empty there is none.
	Salt []byte
	// SignKey and SignCert are the paths of an RSA or ECDSA key and of its certificate, in PEM. With
	// them the root hash is signed, and Build writes IMAGE.roothash and IMAGE.roothash.p7s.
	SignKey, SignCert string
}

// Seal describes an image's dm-verity tree, which has SHA-256 digests.
type Seal struct {
	// RootHash is in hex.
	RootHash string `json:"root_hash"`
	// HashOffset is where the tree starts, with its superblock: the size of the data if it is
	// appended, and else 0.
	HashOffset int64 `json:"hash_offset"`
	// VerityBlockSize is the size of the data blocks: 4096, unless the file system has smaller ones.
	VerityBlockSize int `json:"verity_block_size"`
	// VeritySalt is in hex, or "-" for none.
	VeritySalt string `json:"verity_salt"`
	VerityUUID string `json:"verity_uuid"`
	// VerityTable is the kernel's table line, with DATA_DEVICE and HASH_DEVICE for the devices' paths.
	VerityTable string `json:"verity_table"`
	// Signature is the root hash's, as PKCS #7 in DER, or nil.
	Signature []byte `json:"-"`
	// SideFiles are the paths of what Build wrote beside the image.
	SideFiles []string `json:"side_files"`
}

// checkVerity reads no file.
func (o *Options) checkVerity() error {
	v := &o.Verity
	switch {
	case v.Placement == "" && (v.Salt != nil || v.SignKey != "" || v.SignCert != ""):
		return errors.New("a salt and a signature need a dm-verity tree: choose separate or append")
	case v.Placement == "":
		return nil
	case len(v.Salt) > verity.MaxSaltSize:
		return fmt.Errorf("a salt of %d bytes: dm-verity takes up to %d", len(v.Salt), verity.MaxSaltSize)
	case (v.SignKey == "") != (v.SignCert == ""):
		return errors.New("signing takes both a key and its certificate")
	case o.Format == Composefs:
		return errors.New("a composefs image is sealed by its fs-verity digest, not by dm-verity")
	case o.EROFS.TarIndex:
		return errors.New("a tar index holds no file data, so a dm-verity tree of it would protect none")
	}
	return oneOf("place for the dm-verity tree", v.Placement, VeritySeparate, VerityAppend)
}

// addVerity reads the key, so that a wrong one is refused before the build starts.
func (o *Options) addVerity(job *build.Job) (err error) {
	v := &o.Verity
	if err := o.checkVerity(); err != nil {
		return optionsError{err}
	}
	if v.Placement == "" {
		return nil
	}
	job.Verity = &build.Verity{Append: v.Placement == VerityAppend, Tree: verity.Options{
		Salt: v.Salt, Jobs: cmp.Or(o.Jobs, runtime.GOMAXPROCS(0)),
		// Linux mounts no file system whose block is smaller than the device's.
		DataBlockSize: int64(min(cmp.Or(o.EROFS.FSBlockSize, verity.BlockSize), verity.BlockSize)),
	}}
	if v.SignKey != "" {
		job.Inputs = append([]string{v.SignKey, v.SignCert}, job.Inputs...)
		job.Verity.Signer, err = verity.LoadSigner(v.SignKey, v.SignCert)
	}
	return err
}

func newSeal(s *build.Seal) *Seal {
	if s == nil {
		return nil
	}
	return &Seal{
		RootHash: hex.EncodeToString(s.RootHash), HashOffset: s.Tree.Offset, VerityBlockSize: int(s.Tree.DataBlockSize),
		VeritySalt: s.Tree.SaltText(), VerityUUID: s.Tree.UUIDText(), VerityTable: s.Tree.Table(s.RootHash),
		Signature: s.Signature, SideFiles: append([]string{}, s.SideFiles...),
	}
}
