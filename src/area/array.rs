//! The arrays that a travel matrix is made of. They may be owned, or mapped from a file that every rank of a node shares.

use std::marker::PhantomData;
use std::ops::Deref;

use bytemuck::Pod;
use bytes::Bytes;

/// The type of the numbers in an array.
#[derive(Clone, Copy)]
pub enum Numbers {
    U16,
    U32,
    U64,
    F64,
}

/// An array as it is stored.
pub struct NamedArray<'a> {
    pub name: &'static str,
    pub numbers: Numbers,
    /// The numbers in each of its rows.
    pub width: usize,
    pub bytes: &'a [u8],
}

/// Finds a stored array by its name.
pub type ArraySource<'a> = &'a dyn Fn(&str) -> Option<Bytes>;

#[derive(Clone)]
pub(super) struct Array<T>(Bytes, PhantomData<T>);

struct Owned<T>(Vec<T>);

impl<T: Pod> AsRef<[u8]> for Owned<T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Pod + Send> From<Vec<T>> for Array<T> {
    fn from(values: Vec<T>) -> Self {
        Self(Bytes::from_owner(Owned(values)), PhantomData)
    }
}

impl<T: Pod> Array<T> {
    /// `None` if it is not there, or cannot be an array of this type.
    pub fn stored(source: ArraySource<'_>, name: &str) -> Option<Self> {
        let is_sound = |bytes: &Bytes| bytes.is_empty() || bytemuck::try_cast_slice::<u8, T>(bytes).is_ok();
        source(name).filter(is_sound).map(|bytes| Self(bytes, PhantomData))
    }

    pub fn named(&self, name: &'static str, numbers: Numbers, width: usize) -> NamedArray<'_> {
        NamedArray { name, numbers, width, bytes: &self.0 }
    }
}

impl<T: Pod> Deref for Array<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::try_cast_slice(&self.0).unwrap_or_default()
    }
}
