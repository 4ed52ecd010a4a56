package parquet

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/parquet-go/parquet-go/format"

	"github.com/dealdb/dealdb/internal/budget"
	"github.com/dealdb/dealdb/internal/task"
)

// No writer of today produces the forms in this file.

func TestBitPackedLevels(t *testing.T) {
	var h hybrid
	rest, err := h.startLevels([]byte{0b00000101, 0b00111001, 0b01110111, 9}, 7, format.BitPacked, 8)
	got := make([]int32, 8)
	if err != nil || h.read(got) != nil || len(rest) != 1 || !slices.Equal(got, []int32{0, 1, 2, 3, 4, 5, 6, 7}) {
		t.Errorf("levels %v, then %v, with error %v", got, rest, err)
	}
}

func TestBothFramingsOfLZ4(t *testing.T) {
	bare := []byte{0x30, 'a', 'b', 'c'} // three literals
	framed := append(binary.BigEndian.AppendUint64(nil, 3<<32|4), bare...)
	p := pages{buffers: &buffers{meter: budget.Meter{Account: task.Unlimited(t.Context()).Memory}}, codec: format.Lz4}
	for want, body := range map[string][]byte{"abc": bare, "abcabc": slices.Concat(framed, framed)} {
		if got, err := p.decompress(body, len(want)); err != nil || string(got) != want {
			t.Errorf("got %q and %v; want %q", got, err, want)
		}
	}
}
