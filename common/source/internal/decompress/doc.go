// Package decompress recognises and decodes the streams that archives and layers are wrapped in.
package decompress
