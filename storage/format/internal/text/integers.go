package text

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// parseIntegers is the fast path for text that holds nothing but rows of width plain integers, as the edges of a graph
// do. It writes row r of column c to out[c*rows+r], and reports whether the text was exactly that many such rows. The
// text must end in a line feed and have padding.
func parseIntegers(out []int64, text []byte, rows, width int, delimiter byte) bool {
	_ = text[:len(text)+padding]
	out = out[:rows*width]
	at := 0 // never passes the end: each row consumes one of the text's line feeds
	for i := 0; ; {
		if i, at = shortIntegers(out, text, i, at, rows, delimiter); i < 0 {
			return at == len(text)
		}
		// One cell that the tight loop leaves: a long or negative integer, or no integer.
		if out[i], at = longInteger(text, at); at == 0 {
			return false
		}
		if i += rows; i < len(out) {
			if text[at-1] != delimiter {
				return false
			}
			continue
		}
		if text[at-1] == '\r' {
			at++
		}
		if i -= len(out) - 1; text[at-1] != '\n' || i == rows {
			return text[at-1] == '\n' && at == len(text)
		}
	}
}

// shortIntegers parses cells of up to seven digits from text[at] into out[i] on, until it meets another kind of cell
// or, with i negative, the end. It makes no call, so that all its state stays in registers.
func shortIntegers(out []int64, text []byte, i, at, rows int, delimiter byte) (int, int) {
	start := unsafe.Pointer(unsafe.SliceData(text))
	for {
		// Each digit becomes its value, and any other byte 10 or more.
		word := binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(start, at))[:]) ^ '0'*everyByte
		others := nonDigits(word)
		if others == 0 {
			return i, at
		}
		length := bits.TrailingZeros64(others) >> 3
		if length == 0 || byte(word) == 0 && length > 1 {
			return i, at
		}
		out[i] = eightDigits(word << (-8 * length & 63))
		next := *(*byte)(unsafe.Add(start, at+length))
		switch {
		case i+rows < len(out) && next == delimiter:
			i, at = i+rows, at+length+1
			continue
		case i+rows < len(out):
			return i, at
		case next == '\n':
			at += length + 1
		case next == '\r' && *(*byte)(unsafe.Add(start, at+length+1)) == '\n':
			at += length + 2
		default:
			return i, at
		}
		if i += rows + 1 - len(out); i == rows {
			return -1, at
		}
	}
}

// nonDigits sets the high bit of the first byte that is 10 or more, and perhaps of later ones.
func nonDigits(word uint64) uint64 { return (word + (0x80-10)*everyByte | word) & highBits }

// eightDigits joins a digit in each byte, the most significant lowest, into pairs, then fours, then one number.
func eightDigits(word uint64) int64 {
	word = word * (10<<8 + 1) >> 8 & 0x00ff00ff00ff00ff
	word = word * (100<<16 + 1) >> 16 & 0x0000ffff0000ffff
	return int64(word * (10000<<32 + 1) >> 32)
}

// shortInteger parses a cell of one to seven digits into n. The text that the cell lies in must have padding.
func shortInteger(n *int64, b []byte) bool {
	word := (binary.LittleEndian.Uint64(b[:8]) ^ '0'*everyByte) << ((64 - 8*uint(len(b))) & 63)
	*n = eightDigits(word)
	return nonDigits(word) == 0 && (b[0] != '0' || len(b) == 1)
}

// longInteger parses a negative or long integer, and returns the position after the byte that ends it, or 0.
func longInteger(text []byte, at int) (n int64, after int) {
	sign := int64(1)
	if text[at] == '-' {
		sign, at = -1, at+1
	}
	end := at
	for ; isDigit(text[end]); end++ {
		n = n*10 + int64(text[end]-'0')
	}
	if digits := end - at; digits == 0 || digits > 18 || digits > 1 && text[at] == '0' {
		return 0, 0
	}
	return sign * n, end + 1
}
