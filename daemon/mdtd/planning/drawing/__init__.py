"""The parts of `picture.py`: what is in view, its lettering, its layout and its painting."""
