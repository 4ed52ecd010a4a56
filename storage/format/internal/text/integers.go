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
	_, _ = out[:rows*width], text[:len(text)+padding]
	start := unsafe.Pointer(unsafe.SliceData(text))
	at := 0 // never passes the end: each row consumes one of the text's line feeds
	for row := range rows {
		for i, last := row, row+(width-1)*rows; ; i += rows {
			// Each digit becomes its value, and any other byte 10 or more.
			word := binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(start, at))[:]) ^ '0'*everyByte
			length := uint(bits.TrailingZeros64(nonDigits(word))) &^ 7 // in bits
			var next byte
			if length-1 < 56 && (byte(word) != 0 || length == 8) {
				out[i], next = eightDigits(word<<((64-length)&63)), byte(word>>(length&63))^'0'
				at += int(length>>3) + 1
			} else if out[i], at = longInteger(text, at); at > 0 {
				next = text[at-1]
			}
			if i != last {
				if next != delimiter {
					return false
				}
				continue
			}
			if next == '\r' {
				next, at = text[at], at+1
			}
			if next != '\n' {
				return false
			}
			break
		}
	}
	return at == len(text)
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
