// Package imagetest lets tests judge images by the Linux kernel and the C tools.
//
//	func TestMain(m *testing.M) { imagetest.Main(m) }
//
//	archive, want := imagetest.Generate(seed, imagetest.Shape{}).Tar(t)
//	... build image from archive ...
//	imagetest.CheckImage(t, image, want)
//
// A test that lacks root, the kernel or a tool is skipped, or fails if MKIMG_REQUIRE is 1. The
// package shares no code with the product, so that both cannot be wrong in the same way.
package imagetest
