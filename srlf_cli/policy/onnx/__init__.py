"""Policies that are ONNX files."""
