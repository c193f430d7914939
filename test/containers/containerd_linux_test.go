package containers

import (
	"os"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/ocitest"
)

// node is a containerd, whose layer cache the user may fill.
type node struct {
	*ocitest.Containerd
	t     *testing.T
	cache string
}

func startNode(u *user) node {
	dir := u.home + "/node"
	u.run("mkdir %s", dir)
	// containerd leaves its layers mounted, and they go with this.
	imagetest.Run(u.t, "mount", "--bind", dir, dir)
	u.t.Cleanup(func() { imagetest.Run(u.t, "umount", "--lazy", dir) })
	daemon, err := ocitest.StartContainerd(dir)
	must(u.t, err)
	u.t.Cleanup(daemon.Stop)
	return node{daemon, u.t, dir + "/cache"}
}

func (n node) ctr(line string) {
	n.t.Helper()
	words := n.Ctr(strings.Fields(line)...)
	imagetest.Run(n.t, words[0], words[1:]...)
}

func (n node) pullAndMount(platform, image string) string {
	dir := n.t.TempDir()
	n.ctr("images pull --plain-http --snapshotter erofs --platform " + platform + " " + image)
	n.ctr("images mount --snapshotter erofs --platform " + platform + " " + image + " " + dir)
	n.t.Cleanup(func() { n.ctr("images unmount --snapshotter erofs --rm " + dir) })
	return dir
}

func TestContainerdMountsConvertedImages(t *testing.T) {
	u := newUser(t)
	want, host, node := u.sample(), startRegistry(t, "", false), startNode(u)
	for tag, flags := range map[string]string{"lz4": "", "none": "-z none", "sealed": "-z deflate --verity append"} {
		u.run("mkimg convert --plain-http %s sample docker://%s/app:%s", flags, host, tag)
		imagetest.CheckOverlay(t, node.pullAndMount("linux/amd64", host+"/app:"+tag), want, asUmoci)
	}
}

func TestContainerdPicksItsPlatform(t *testing.T) {
	u := newUser(t)
	blobs, base := ocitest.Blobs{}, ocitest.Layer("base=1")
	both := blobs.Index(blobs.Image("linux/arm64", base, ocitest.Layer("for=arm64")), blobs.Image("linux/amd64", base, ocitest.Layer("for=amd64")))
	must(t, os.CopyFS(u.home+"/both", os.DirFS(blobs.Layout(t, both))))
	host, node := startRegistry(t, "", false), startNode(u)
	u.run("mkimg convert --plain-http both docker://%s/app:v1", host)
	if data, err := os.ReadFile(node.pullAndMount("linux(+erofs)/amd64", host+"/app:v1") + "/for"); string(data) != "amd64" {
		t.Fatalf("got %q, %v", data, err)
	}
}

// Only the cache's layers have another owner, so the owner shows that they were used.
func TestContainerdUsesTheLayerCache(t *testing.T) {
	u := newUser(t)
	layout := ocitest.Stack(t, ocitest.Layer("./", "d/", "d/old=1", "kept=2"), ocitest.Layer("./", "d/", "d/.wh.old", "d/new=3"))
	must(t, os.CopyFS(u.home+"/image", os.DirFS(layout)))
	host, node := startRegistry(t, "", false), startNode(u)
	u.run("skopeo --insecure-policy copy --dest-tls-verify=false oci:image:v1 docker://%s/app:v1", host)
	u.run("mkimg convert --owner 42:42 --layer-cache %s image", node.cache)
	u.run("mkimg build --owner 42:42 -o flat.erofs image")
	want := imagetest.Take(t, imagetest.Mount(t, u.home+"/flat.erofs"))
	imagetest.CheckOverlay(t, node.pullAndMount("linux/amd64", host+"/app:v1"), want, imagetest.Options{})
}
