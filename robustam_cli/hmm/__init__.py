"""HMM sets, their statistics, trees and transforms."""
