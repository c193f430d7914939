// Package codectest holds what the codecs' tests share: seeded data, and checks of the contracts
// that package codec states for encoders and decoders.
package codectest
