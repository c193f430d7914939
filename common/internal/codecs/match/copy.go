package match

// Copy expands a match: it fills dst[at:end] with the bytes that lie distance before each.
func Copy(dst []byte, at, end, distance int) {
	for from := at - distance; at < end; {
		at += copy(dst[at:end], dst[from:at])
	}
}
