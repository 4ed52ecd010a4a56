package parquet

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/bitpack"
)

// padding is the spare capacity after a page, which lets the unpacking of bits load whole words.
const padding = bitpack.PaddingInt64

var errShortPage = errors.New("a page ends before its values do")

// hybrid decodes the mix of repeated and bit-packed runs that holds levels and dictionary codes, a batch at a time.
type hybrid struct {
	rest  []byte // with padding
	width uint

	left     int    // of the current run
	repeated int32  // its value, if packed is nil
	packed   []byte // its bits
	done     uint   // how many of them have been unpacked, in values
}

func (h *hybrid) nextRun() error {
	header, n := binary.Uvarint(h.rest)
	if n <= 0 || header>>1 > 1<<31 {
		return errShortPage
	}
	rest, count := h.rest[n:], int(header>>1)
	if header&1 == 0 {
		size := int(h.width+7) / 8
		if size > len(rest) {
			return errShortPage
		}
		var value [4]byte
		copy(value[:], rest[:size])
		h.left, h.repeated, h.packed, h.rest = count, int32(binary.LittleEndian.Uint32(value[:])), nil, rest[size:]
		return nil
	}
	if h.left, h.repeated, h.packed, h.rest = 8*count, 0, nil, rest; h.width > 0 {
		size := min(count*int(h.width), len(rest)) // some writers do not pad the last run
		h.left, h.packed, h.done, h.rest = 8*size/int(h.width), rest[:size], 0, rest[size:]
	}
	return nil
}

// skipRepeats passes over the next n values if the current run shows that they all equal value.
func (h *hybrid) skipRepeats(value int32, n int) bool {
	if h.left == 0 && h.nextRun() != nil || h.packed != nil || h.repeated != value || h.left < n {
		return false
	}
	h.left -= n
	return true
}

func (h *hybrid) read(out []int32) error {
	for len(out) > 0 {
		if h.left == 0 {
			if err := h.nextRun(); err != nil {
				return err
			}
		}
		run := out[:min(len(out), h.left)]
		if h.packed != nil {
			h.unpack(run)
		} else {
			for i := range run {
				run[i] = h.repeated
			}
		}
		h.left, out = h.left-len(run), out[len(run):]
	}
	return nil
}

func (h *hybrid) unpack(out []int32) {
	padded := h.packed[:cap(h.packed)]
	// Eight values end on a byte, which is where the vectorised routine can start.
	for ; len(out) > 0 && (h.done%8 != 0 || len(out) < 8); out, h.done = out[1:], h.done+1 {
		bit := h.done * h.width
		out[0] = int32(binary.LittleEndian.Uint64(padded[bit/8:]) >> (bit % 8) & (1<<h.width - 1))
	}
	if len(out) > 0 {
		bitpack.Unpack(out, padded[h.done/8*h.width:], h.width)
		h.done += uint(len(out))
	}
}
